# The supplement's topics, in order. A rule in draw.smk or draw_extras.smk names its exhibit's topic.
# `sections` are the paper's, for a part of the paper. Results belong in captions, which the run fills in.
linear:
  title: Linear regression
  sections: "5.1"
  about: >-
    The paper's main experiment fits a linear reward for each of two arms under modified ε-greedy. It compares
    the three weights, with arms that differ and with equal ones.
near-degenerate:
  title: Arms that are nearly equal
  sections: "5.1.2 and I.1"
  about: >-
    The paper compares classical ε-greedy with its modified policy, which plays the arms with equal
    probability until their estimates have separated.
exponential:
  title: The exponential policy
  sections: "5.2 and B.3"
  about: >-
    The linear experiment again, with each arm's probability growing exponentially in its estimated reward.
yahoo:
  title: The Yahoo click log
  sections: "5.3"
  about: >-
    The paper fits a logistic model of clicks on two news articles. It replays a randomised log, and keeps a
    row when its policy picks the article that was shown.
quantile:
  title: Quantile regression
  sections: "B.2"
  about: >-
    The same design with the quantile loss, which is not smooth. The paper gives only oracle intervals for it.
    Figure B.5's caption gives no t. We take Figure B.3's, with which the text pairs it.
timing:
  title: Running time
  sections: "1 and B.4"
  about: >-
    The paper compares the cost of SGD with that of refitting all the rows at each step.
bahadur:
  title: The Bahadur remainder
  sections: "4.1 and B.4"
  about: >-
    The paper splits the scaled error into a leading term and a remainder, whose rate it fits.
theory:
  title: The paper's theorems
  about: >-
    The paper proves more than it simulates. Here its statements on weights, policies and rates are each
    compared with a simulation. The distance from a limit is the largest error in the coverage of that normal
    law's central intervals, over levels from 5% to 95%.
errata:
  title: Errors in the paper's formulas
  about: >-
    Where our derivation of a formula differs from the paper's, Monte Carlo decides.
recovery:
  title: The recovered settings
  about: >-
    How far can each setting that we recovered be moved before the paper's tables stop fitting, and do its
    claims change over that range?
first-version:
  title: The paper's first version
  about: >-
    The settings that the paper omits were fitted to its tables, so agreement with those tables does not
    confirm them. Its first version has a table at other horizons and under another policy, to which nothing
    was fitted.
undercoverage:
  title: The undercoverage, by formula
  about: >-
    An exact recursion shows how the start, η and a burn-in affect the vanilla intervals.
burn-in:
  title: Intervals after a burn-in
  about: >-
    The paper's estimate averages every iterate, the earliest too. We leave the early ones out, and compare
    the intervals.
uncentred:
  title: Features that are not centred
  about: >-
    The paper's features have mean 0, so each arm is the better one half of the time. With another mean, one
    arm is seldom played. This study asks whether the burn-in still repairs the intervals.
remainder:
  title: Readings of Figure B.11
  about: >-
    We vary Figure B.11's loss, start and weight, beside a non-adaptive control. About 300 other readings of
    the figure were tried before the quantile loss, and the authors' choice is unknown, so a match does not
    show what they did.
repair:
  title: The step size, and a repair
  about: >-
    The plug-in interval's coverage depends on the step size η and on the least eigenvalue λ of an arm's H. The
    one-step estimate and a Newton recursion use the same sums, and depend on them far less.
declared:
  title: Studies declared in the config
  about: >-
    Each entry under studies in the config is a grid of settings, run as banditsgd.simulate would run it.
live:
  title: The package's own intervals
  about: >-
    This section tests our package, and not the paper. Its command fit estimates each arm's coefficients, and
    compare estimates each arm's mean reward from the logged propensities. We run bandits in synthetic
    environments, some of which break the linear model, and measure each interval's coverage.
logs:
  title: Other logs
  about: >-
    The replay of the Yahoo analysis, applied to the randomised logs that the config lists.
other:
  title: Further exhibits
  about: >-
    These figures and tables belong to no other topic.
