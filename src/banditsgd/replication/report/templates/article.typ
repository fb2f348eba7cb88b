<# A Jinja template of a Typst document. article.py defines `rows`, `row`, `is_ours` and `finding`. #>
<% set s = settings %>
<% set T0, T = s.steps.linear_tables[0], s.steps.linear_tables[-1] %>
<% set level = "%g%%" | format(100 * s.level) %>
#set document(title: "A replication of weighted SGD inference for contextual bandits", date: none)
#set page(paper: "a4", margin: (x: 2.5cm, y: 2.3cm), numbering: "1")
#set text(font: "New Computer Modern", size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true, leading: 0.6em, spacing: 1.05em)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)", supplement: none)
#set figure(placement: auto, gap: 0.7em)
#set table(stroke: none, align: left, inset: (x: 4pt, y: 3pt))
#show heading: set block(above: 1.3em, below: 0.7em)
#show heading.where(level: 1): set text(12pt)
#show heading.where(level: 2): set text(11pt)
#show figure.caption: it => align(left, text(9pt, it))
#show figure.where(kind: table): set figure.caption(position: top)
#show table: set text(9pt)
#show table: set par(justify: false)
#show "-0.21": [−0.21]
#show "ε_t": $epsilon_t$
#show "(2p)^γ": $(2 pi)^gamma$
#let withheld(topic) = highlight(fill: rgb("#fdf0e0"))[\[This run does not support our statement on #topic; see the supplement.\]]
#let notice(body) = block(fill: rgb("#fdf0e0"), inset: 8pt, width: 100%, body)
#let ruled(columns, header, ..cells) = table(
  columns: columns, table.hline(), table.header(..header), table.hline(stroke: 0.4pt), ..cells, table.hline(),
)
#let bar(x) = $overline(#x)$

#align(center)[
  #text(15pt, weight: "bold", hyphenate: false)[
    #par(justify: false)[A replication of “Online Statistical Inference for Contextual Bandits via Stochastic Gradient Descent”]
  ]
  #text(9pt)[Made by the banditsgd workflow, at << s.scale >> scale with seed << s.seed >>. Independent of the paper's authors.]
]

<% if s.variant.notice("") %>
#notice[*<< s.variant.notice("") >>*]
<% endif %>
<% if s.is_judged %>
<% set cells = rows("scorecard", kind="cell", distinct=True) %>
<% set fitted, held_out = cells[cells.basis == "fitted"], cells[cells.basis == "held out"] %>
<% set closed, early = cells[cells.basis == "closed form"], cells[cells.basis == "early horizon"] %>
<% set differing = cells[cells.verdict == "differs"] %>
<% set verdict = rows("scorecard").set_index("key").verdict %>
<% set tables_hold = (differing.basis == "early horizon").all() and (fitted.verdict == "agrees").mean() > 0.75 and (held_out.verdict == "agrees").mean() > 0.75 %>
<% set b3_differs = (early.verdict == "differs").any() and verdict.b3_inconsistent == "agrees" %>
<% set linear = rows("extra-coverage", table=["B1", "B2", "B3"]) %>
<% set vanilla, ipw = linear[linear.weight == "vanilla"], rows("extra-coverage", table=["B1", "B2"], weight="ipw") %>
<% set undercovers = verdict.undercoverage == "agrees" and vanilla.paper_coverage.max() < s.level and ipw.paper_coverage.max() < vanilla.paper_coverage.min() %>
<% set formula = rows("extra-undercoverage-figure", t=[T0, T]) %>
<% set base = row("extra-undercoverage-figure", key="baseline", t=T) %>
<% set formula_miss = (formula.formula_coverage - formula.simulated_coverage).abs() %>
<% set formula_holds = (formula_miss < 0.003 + 4 * formula.simulated_coverage_mcse).all() %>
<% set start_dominates = base.start_part > 2 * (base.noise_part - 1) | abs %>
<% set burn_in_helps = (linear.our_coverage - s.level).abs().max() < 0.025 and vanilla.our_coverage.min() > vanilla.paper_coverage.max() %>
<% set shifted = row("extra-uncentred-figure", mean=0.5, arm=1, measure="burn_in_plugin_coverage") %>
<% set uncentred_fails = shifted.value + 4 * shifted.mcse < s.level - 0.05 %>
<% set readings = rows("extra-remainder-figure") %>
<% set by_linear, by_quantile = readings[readings.loss == "linear"], readings[readings.loss == "quantile"] %>
<% set nearest = row("extra-remainder-figure", key="quantile_truth_vanilla") %>
<% set b11_differs = verdict.b11_random_slope == "differs" and (by_linear.level_verdict == "differs").all() %>
<% set quantile_is_near = (nearest.slope - nearest.published_slope) | abs < 0.03 + 2 * nearest.slope_mcse and (nearest.level / nearest.published_level - 1) | abs < 0.15 %>
<% set errata = rows("scorecard", kind="erratum") %>
<% set weights_hold = verdict.ipw_spread == "agrees" and verdict.ipw_wider == "agrees" and verdict.vanilla_optimal != "differs" and verdict.variance_formula != "differs" %>

#pad(x: 1cm, text(9.5pt)[
*Abstract.* Chang et al. give confidence intervals for the coefficients of a contextual bandit that learns by weighted, averaged stochastic gradient descent (SGD). We reimplemented their simulations from the text, and fitted the settings that it omits to its tables.
<% call finding("the tables", tables_hold and weights_hold) %>
The main results hold. If its tables had << s.scorecard.published_replications | count >> replications, << (cells.verdict == "agrees").sum() >> of their << cells | length >> distinct cells agree with ours, including << (held_out.verdict == "agrees").sum() >> that took no part in the fit. In the paper's design unweighted SGD is far more precise than inverse probability weighting.
<% endcall %>
<% call finding("the exceptions", b3_differs and b11_differs) %>
We could not reproduce Table B.3's earlier horizon or, with the linear loss, the remainder's rate in Figure B.11.
<% endcall %>
<% call finding("the undercoverage", undercovers and formula_holds and start_dominates) %>
At the paper's sample sizes its << level >> intervals cover << vanilla.paper_coverage | span(2) >> without weights. We derive this shortfall from an exact recursion, which under the fitted settings attributes it to the starting error that remains in the average.
<% endcall %>
<% call finding("the burn-in", burn_in_helps and uncentred_fails) %>
A burn-in nearly removes it in the paper's design, but not when the features are uncentred and one arm is seldom played.
<% endcall %>
<% call finding("the errata", (errata.verdict == "differs").all()) %>
We correct << errata | length - 1 >> formulas, none of which affects the tables. The proof of the matching lower bound on the remainder has a gap.
<% endcall %>
<% if not s.yahoo %>
The analysis of the licensed Yahoo log is not checked.
<% endif %>
])
<% else %>
#notice[This run << "has shorter horizons than the paper" if s.show_published else "changes a setting that the paper states" >>, so it judges nothing and this article states no results. The supplement, `index.html`, has its figures and tables.]
<% endif %>

= Introduction

A contextual bandit chooses each action from what it has learned so far. Its data are therefore not independent, and the usual confidence intervals need not be valid (Zhang et al., 2021). Chen, Lu and Song (2021) gave online intervals for averaged SGD with inverse probability weights. Chang et al., which we call _the paper_, extend this to general weights and to losses that are not smooth. They prove asymptotic normality, give a Bahadur representation, and show that in a normal linear model the unweighted update is the most efficient.

We found no code by the authors. We worked from the LaTeX source of the revised, six-author version, without its images, so we compare our figures with its captions and its text. We ask whether the published numbers can be reproduced, whether the paper's statements hold in simulation, and how the intervals behave at finite sample sizes. We do not check the proofs. Exhibits with a letter, such as Table B.1, and numbered theorems and remarks are the paper's. The supplement, `index.html`, has our version of each of its exhibits and the evidence for every verdict.

= The method

At step $t$ the learner sees a context $X_t in RR^p$, plays arm $A_t in {0, 1}$ with probability $pi_t$, and receives a reward $Y_t$. Each arm $a$ has true coefficients $theta^*_([a])$. The loss $ell$ is half the squared error of $Y_t - X_t^top theta_([A_t])$, the check loss of quantile regression at level $tau$, or the logistic loss. With $theta$ stacking both arms, the update and the estimate are
$ theta_t = theta_(t-1) - eta_t w_t nabla ell (theta_(t-1); X_t, A_t, Y_t), quad w_t = (2 pi_t)^gamma, quad bar(theta)_t = 1/t sum_(s=0)^(t-1) theta_s, $ <update>
where $eta_t = eta max(t, << s.meltdown >>)^(-alpha)$. The paper compares _vanilla_ weights ($gamma = 0$), _sqrt-IPW_ ($gamma = -1\/2$) and inverse probability weights, _IPW_ ($gamma = -1$).

_Classical_ $epsilon$-greedy plays the arm with the higher estimated reward with probability $1 - epsilon\/2$. It is discontinuous where the arms are equal, which is the _degenerate_ model. The paper's _modified_ $epsilon$-greedy therefore plays each arm with probability $1\/2$ while the arms' estimates are within $t^(-alpha\/4)$ of each other. Its _exponential_ policy plays arm $a$ with probability proportional to $exp(X_t^top theta_([a],t-1))$, subject to a floor.

Theorem 3.1 extends the result of Polyak and Juditsky (1992) to this setting:
$ sqrt(t) (bar(theta)_t - theta^*) -->^d cal(N)(0, Sigma), quad Sigma = H^(-1) S H^(-1), $ <limit>
where $H$ is the Hessian of the expected weighted loss and $S$ is the covariance of the weighted gradient, both at $theta^*$ and under the policy at $theta^*$. The _oracle_ interval uses $Sigma$ itself. The _plug-in_ interval for coordinate $j$ is $bar(theta)_(t,j) plus.minus z (hat(Sigma)_(j j)\/t)^(1\/2)$, with the normal quantile $z$, $hat(Sigma) = hat(H)^(-1) hat(S) hat(H)^(-1)$, a floor on the eigenvalues of $hat(H)$, and
$ hat(H) = 1/t sum_(s=1)^t w_s nabla^2 ell_s, quad hat(S) = 1/t sum_(s=1)^t w_s^2 nabla ell_s nabla ell_s^top, $ <plugin>
where $ell_s$ is the loss at step $s$, evaluated at $theta_(s-1)$. The check loss has no Hessian, so the paper gives only oracle intervals for it. Theorem 3.2 writes $sqrt(t) Sigma^(-1\/2)(bar(theta)_t - theta^*) = W + R_t$, where $W$ is a sum of independent terms. For linear regression, Corollary 4.7 bounds the remainder $R_t$ by $O_p (t^(1\/2 - alpha) + t^(-alpha\/4) + t^(alpha - 1))$, which is of order $t^(-1\/5)$ at $alpha = 4\/5$.

= Design of the replication

The simulations have $p = << s.dimension >>$ independent normal features with unit variance, noise with standard deviation $sigma = << s.sigma >>$, $epsilon = << s.epsilon >>$, $alpha = << s.alpha >>$ and $tau = << s.tau >>$. All their data are synthetic. We run << s.replications.linear | count >> replications of the linear model and << s.replications.quantile | count >> of the quantile model. A replication has _diverged_ if an arm's estimate is further than 1 from the truth. Such replications are counted, and none is dropped. _Coverage_ is the proportion of an arm's coefficients that their intervals cover, and lengths are multiplied by $sqrt(t)$.

== The omitted settings

The paper does not state the settings in @settings, and the coverage at a finite $t$ depends on them. We chose them to fit its tables, so they need not be the authors', and agreement with the fitted cells is weak evidence. The coverages of Table B.4, for quantile regression, took no part in the fit. Nor did the table in the paper's first version (Chen, Lai, Li and Zhang, 2022), which has other horizons and the classical policy.

#figure(
  ruled((auto, auto, 1fr), ([Setting], [Value], [Source]),
    [Step size $eta$], [<< s.eta >>], [Fitted to Tables B.1 and B.2],
    [Start $theta_0$], [$cal(N)(theta^*, << s.start_variance >> I)$, for each replication], [Fitted to Tables B.1 and B.2],
    [Gap $norm(theta_([0])^* - theta_([1])^*)$], [<< s.gap >>, or 0 in the degenerate model], [Fitted to the lengths in Table B.3],
    [Direction of $theta^*$], [Equal coordinates; arm 0 has norm 1], [Only the gap affects the tables],
    [Exponential policy's floor], [<< s.exponential_floor | plain >>], [Table B.3 shows only that it is small],
    [Quantile noise], [Normal, with its $tau$-quantile at 0], [Gives the oracle lengths of Table B.4],
  ),
  caption: [The settings that the paper omits, and the values in this run.],
) <settings>

== Judging agreement

The tables give each cell's mean and, in parentheses, a number $s$. Their captions call it a standard error, but its size is that of the standard deviation across replications, and we read it so. The paper states 10,000 replications for its histograms and no number for its tables. The two arms are symmetric, and their cells differ as << s.scorecard.published_replications | count >> replications would, so we assume that number. A cell's _standardised residual_ is our value minus the published one, over $(s^2\/<< s.scorecard.published_replications >> + e^2)^(1\/2)$ with an allowance for rounding, where $e$ is our Monte Carlo standard error. A cell _agrees_ if it is within rounding and << s.scorecard.standard_errors >> such standard errors. It is _too noisy_ if that tolerance is too wide to be informative.

We turn each claim made in words into a statistic and a threshold. The thresholds are ours, were set with some results in view, and are not a preregistration. A claim counts only if our tests show a faulty implementation or another model that reverses its verdict. A finite run can support a limit theorem but cannot refute it.

<% if s.is_judged %>
= Results

== The published tables

#figure(image("overview.pdf", width: 100%), caption: [Standardised residuals of the simulated cells of Tables B.1–B.4: those to which the settings were fitted, those held out, and Table B.3's rows for $t = << T0 | count >>$. The band is $plus.minus 2$, and open markers lie beyond the axis. Cells from the same runs are correlated.]) <residuals>

<% set fitted_noisy = (fitted.verdict == "too noisy").sum() %>
<% set judged = cells[cells.basis.isin(["fitted", "held out"])] %>
<% set published_variance = ((judged.tolerance - rounding) / s.scorecard.standard_errors) ** 2 - judged.mcse ** 2 %>
<% set narrower = rounding + s.scorecard.standard_errors * (published_variance * s.scorecard.published_replications / 10000 + judged.mcse ** 2) ** 0.5 %>
@residuals shows every simulated cell that can be compared.
<% call finding("the tables", tables_hold) %>
Of the << fitted | length >> fitted cells, none differs: << (fitted.verdict == "agrees").sum() >> agree<% if fitted_noisy %>, and << "one is" if fitted_noisy == 1 else "the rest are" >> too noisy<% endif %>. Their residuals have a root mean square of << ((fitted.z ** 2).mean() ** 0.5) | fixed(2) >>, where noise alone would give about 1. Of the << held_out | length >> held-out cells, << (held_out.verdict == "agrees").sum() >> agree and none differs (root mean square << ((held_out.z ** 2).mean() ** 0.5) | fixed(2) >>). If the tables had 10,000 replications, << ((judged.ours - judged.published.astype("float")).abs() > narrower).sum() >> of these << judged | length >> cells would differ. The oracle lengths are only << closed | length >> distinct closed forms; << (closed.verdict == "agrees").sum() >> agree, but we chose the quantile noise to give those of Table B.4. Another << (cells.basis == "heavy-tailed").sum() >> cells are mean IPW lengths that a few diverged replications dominate, and cannot be compared.
<% endcall %>
<% set fitting = rows("extra-recovery-misfit", setting="η", tables="B.1-B.3").query("misfit <= 1") %>
<% set starts = rows("extra-recovery-misfit", setting="start variance", tables="B.4") %>
<% call finding("the range of η", fitting | length > 1 and (starts.misfit <= 1).sum() > 1) %>
The tables fix the settings only to a range: of the values tried, $eta$ fits from << (fitting.factor * s.eta) | span(2) >>. The held-out cells accept << "all" if (starts.misfit <= 1).all() else "%d of the" | format((starts.misfit <= 1).sum()) >> << starts | length >> variances of the start that we tried, so they check our implementation and do not validate the start.
<% endcall %>

<% set first = rows("extra-first-version-table", measure=["plugin_coverage", "oracle_coverage"]) %>
<% set averaged, by_arm = first[first.arm == "mean"], first[first.arm != "mean"] %>
<% call finding("the first version", (averaged.verdict != "differs").all() and (by_arm.verdict == "differs").any()) %>
The first version's table agrees only after averaging its two arms. Of the << averaged | length >> averaged coverages none differs, and the largest difference is << (averaged.value - averaged.published).abs().max() | fixed >>. Arm by arm, << (by_arm.verdict == "differs").sum() >> of << by_arm | length >> differ: the published arms are not symmetric, and ours are by construction.
<% endcall %>

<% set horizon = row("scorecard", key="b3_horizon") %>
<% call finding("Table B.3", b3_differs and horizon.verdict == "agrees") %>
Table B.3, for the exponential policy, does not reproduce at $t = << T0 | count >>$. Of those << early | length >> cells, << (early.verdict == "differs").sum() >> differ from our run to that $t$, but none differs from our run to $t = << T | count >>$. @recursion shows that they cannot share their step size and start with Table B.1.
<% endcall %>

== Weights and policies

#figure(image("fig-1-linear-histograms.pdf", width: 100%), caption: [The paper's Figure 1: each arm's first coordinate of $sqrt(t)(bar(theta)_t - theta^*)$ at $t = << T | count >>$, in the non-degenerate linear model. Vanilla and sqrt-IPW share their axes. The dashed curve is the limit (@limit), the solid one is a centred normal fitted to the values shown, and RMS is the root mean square.]) <histograms>

<% set lengths = rows("table-B1", measure="oracle_length", arm=0, t=T).set_index("weight").value %>
<% set diverged = rows("table-B1", measure="blown_up", t=T).groupby("weight").value.max() %>
<% call finding("the weights", weights_hold) %>
The paper's ranking of the weights holds (@histograms). The oracle lengths are << lengths.vanilla | fixed(2) >> for vanilla, << lengths["sqrt-ipw"] | fixed(2) >> for sqrt-IPW and << lengths.ipw | fixed(2) >> for IPW. At $t = << T | count >>$, IPW is further behind than its limit implies: its standard deviation, estimated from the median absolute error, is << row("scorecard", key="ipw_spread").ours | fixed(1) >> times the larger of the other two. An exploring step has weight << (1 / s.epsilon) | plain >> under IPW, and up to << diverged.ipw | count >> of its << s.replications.linear | count >> replications per arm have diverged, against << diverged.vanilla | count >> with vanilla weights. None of the other weight functions that we tried has a detectably smaller variance than vanilla, as Corollary 4.6 states.
<% endcall %>

#figure(image("fig-3-near-degenerate-heatmaps.pdf", width: 100%), caption: [The paper's Figure 3: coverage (top) and length (bottom) of the plug-in intervals with sqrt-IPW weights, when the arms are close, from << s.replications.sweep | count >> replications. The colour bands are quantiles of the values, so their steps are unequal. Dotted lines mark the thresholds in the paper's description. The grid is our choice.]) <heatmaps>

<% call finding("nearly equal arms", verdict.close_coverage != "differs" and verdict.shorter_intervals == "agrees") %>
For nearly equal arms, @heatmaps matches the paper's description. After << paper.CLOSE_AFTER | count >> steps the two $epsilon$-greedy policies' coverages differ by << row("scorecard", key="close_coverage").ours | fixed >> on average, and at the last $t$ the modified policy's intervals are shorter at every gap below << paper.SHORTER_BELOW >>.
<% endcall %>

<% set claims = rows("scorecard", kind="claim") %>
#figure(
  ruled((1fr, 2.75cm, auto, auto, auto), ([Claim], [In the paper], [Ours], [Needs], [Verdict]),
<% for claim in claims.itertuples() %>
    [<< claim.item[7] | upper ~ claim.item[8:] >><< "†" if claim.key in ("ipw_wider", "ipw_wider_equal_arms", "comparable_equal_arms") else "" >>], [<< claim.where | place >>], [<< "" if claim.verdict == "not checked" else claim.ours | plain(3 if claim.ours | abs > 1 else 2) | replace("-", "−") >>], [<< claim.published >>], [<< claim.verdict >>],
<% endfor %>
  ),
  caption: [The paper's claims in words, with our statistic and what the claim needs of it. The supplement defines each statistic. Claims about limits are judged after a burn-in, and $g(gamma)$ is the paper's formula for the variance. † The claim describes tables to which our settings were fitted, so it is no further evidence.],
) <claims>

@claims lists the << claims | length >> claims that we count, of which << (claims.verdict == "not checked").sum() >> could not be checked.
<% call finding("the uncounted claims", not verdict[["limit_vanishing_epsilon", "remainder_bound", "remainder_bound_exponential"]].eq("differs").any()) %>
We do not count the limit for $epsilon_t -> 0$, which our runs cannot tell from a constant $epsilon$, or the two corollaries that bound the remainder, which non-adaptive SGD would also satisfy.
<% endcall %>
<% set median_ratio = rows("extra-coverage", table="B1", weight="ipw", t=T).paper_length_ratio %>
<% set classical = rows("extra-theory-equal-arms", key="epsilon_greedy_coverage") %>
<% call finding("the claims' conditions", median_ratio.max() < row("scorecard", key="ipw_wider").ours and classical.value.min() > s.level - 0.02 and verdict.classical_equal_arms != "differs") %>
Three verdicts need their conditions. IPW's interval is much wider than its oracle's only in the mean, which a few replications dominate even though we cap each ratio at 20; each arm's median ratio is << median_ratio | span(1) >>. Classical $epsilon$-greedy loses coverage between equal arms in a case that we chose, with uncentred features and a larger $epsilon$; in the paper's design it covers << classical.value | span(2) >> after a burn-in. And the claim on adaptivity compares two upper bounds, whereas we compare simulated slopes at a finite $t$, for the linear loss.
<% endcall %>
<% call finding("adaptivity under the quantile loss", nearest.slope < row("extra-remainder-figure", key="quantile_truth_uniform").slope) %>
With the quantile loss the order is reversed, and the adaptive remainder falls faster (@remainder).
<% endcall %>


== Why the intervals undercover <recursion>

<% call finding("the undercoverage", undercovers) %>
In the linear model the << level >> plug-in intervals cover << vanilla.paper_coverage | span >> with vanilla weights, and << ipw.paper_coverage | span >> with IPW under modified $epsilon$-greedy. The paper reports similar numbers, and calls the vanilla and sqrt-IPW intervals valid. The shortfall is thus no failure to replicate, but it can be explained.
<% endcall %>

Each of the three policies satisfies $P(a | x) + P(a | -x) = 1$, whatever $theta$ is. With centred normal contexts, an arm therefore sees any even function of $X$ with probability $1\/2$. With vanilla weights, one coordinate $delta_t$ of $theta_t - theta^*$ then has mean zero, and its variance $v_t$ and covariances follow exactly from (@update):
$ v_t = v_(t-1) (1 - eta_t + (p + 2)/2 eta_t^2) + sigma^2/2 eta_t^2, quad "Cov"(delta_t, delta_s) = v_s product_(k=s+1)^t (1 - eta_k/2). $ <moments>
Here $v_0$ is the variance of the start. Summing gives the variance of $bar(theta)_t$. Also $H = I\/2$, and a diagonal entry of $hat(S)$ has mean $(2t)^(-1) sum_(s < t) (sigma^2 + (p + 2) v_s)$. Taking $bar(theta)_t$ to be normal, and $hat(H)$ and $hat(S)$ to be at their means, gives the coverage and the length without simulation.

#figure(image("extra-undercoverage-figure.pdf", width: 100%), caption: [Coverage and length of the vanilla plug-in interval. Lines follow from (@moments), and points are simulated, with Monte Carlo standard errors. Above: the settings of the tables, with the published means of Tables B.1–B.3. Below: one setting changed at a time.]) <formula>

<% set at_T = formula[formula.t == T].set_index("key") %>
<% call finding("the formula", formula_holds and start_dominates and at_T.formula_coverage.no_start > base.formula_coverage) %>
At the tables' two horizons, this formula is within << formula_miss.max() | fixed >> of the simulated coverage in every setting of @formula. At $t = << T | count >>$ it gives << base.formula_coverage | fixed >>, where Table B.1 has << base.B1_coverage | fixed >>. The variance of $bar(theta)_t$ is then << base.variance_ratio | fixed(2) >> times its limit: the noise contributes << base.noise_part | fixed(2) >> and the start << base.start_part | fixed(2) >>. The plug-in estimate is only << base.plugin_ratio | fixed(2) >> times the limit, so it misses most of the start's part. From a start at $theta^*$ the coverage would be << at_T.formula_coverage.no_start | fixed >>. With half of $eta$ it would be << at_T.formula_coverage.half_eta | fixed >>, and with twice $eta$, << at_T.formula_coverage.double_eta | fixed >>. This explanation depends on our fitted start and step size, which were fitted to these same cells.
<% endcall %>

<% set at_T0 = row("extra-undercoverage-figure", key="baseline", t=T0) %>
<% call finding("Table B.3", verdict.b3_inconsistent == "agrees") %>
Neither the policy nor the gap appears in (@moments). Under any common step size and start distribution of this form, Table B.3 must therefore repeat the vanilla lengths of Tables B.1 and B.2. At $t = << T | count >>$ it does (<< base.B3_length | fixed >> and << base.B1_length | fixed >>), but at $t = << T0 | count >>$ it has << at_T0.B3_length | fixed >> where Table B.1 has << at_T0.B1_length | fixed >>, which is far beyond rounding and noise. A mislabelled horizon would explain this, and so would another start. Only the authors can say which.
<% endcall %>

== A burn-in, and where it fails

A _burn-in_ leaves the early iterates out of $bar(theta)_t$, $hat(H)$ and $hat(S)$.
<% if s.extras.burn_in == "auto" %>
Ours ends at the largest of 100, 150, 200, 300, 400, 600, … steps that is at most $t\/8$, which can be done online and gives the steps in @formula.
<% endif %>
<% call finding("the burn-in", burn_in_helps) %>
It raises the coverage to << linear.our_coverage | span >> over all the linear cells, IPW included. With vanilla weights the median length is << vanilla.our_length_ratio | span(2) >> times the oracle's.
<% endcall %>

#figure(image("extra-uncentred-figure.pdf", width: 100%), caption: [Coverage of the vanilla plug-in interval at $t = << T | count >>$ when every feature has the same mean, without and with a burn-in. Bars are Monte Carlo errors.]) <uncentred>

<% set far = row("extra-uncentred-figure", mean=1, arm=1, measure="burn_in_plugin_coverage") %>
<% set centred = row("extra-uncentred-figure", mean=0, arm=1, measure="burn_in_plugin_coverage") %>
<% call finding("uncentred features", uncentred_fails and far.value < shifted.value and shifted.start_left > 10 * centred.start_left) %>
But the paper's centred features make each arm the better one half of the time. The least favourable shift is along the difference between the arms, as when every feature has mean << shifted["mean"] >>. Arm 1 is then better for only << (100 * normal_cdf(-shifted["mean"] * s.dimension ** 0.5)) | count >>% of contexts, and with vanilla weights its coverage after the burn-in is << shifted.value | fixed(2) >> at $t = << T | count >>$ (@uncentred). At mean << far["mean"] | plain >> it is << far.value | fixed(2) >>. The least eigenvalue of that arm's $H$ falls from << centred.eigenvalue | fixed(2) >> to << shifted.eigenvalue | fixed >> and << far.eigenvalue | fixed >>, so its starting error decays far more slowly. The supplement has controls that test this cause.
<% endcall %>
<% set reweighted = row("extra-uncentred-controls", mean=0.5, arm=1, control="sqrt-IPW weights") %>
<% set far_controls = rows("extra-uncentred-controls", mean=1, arm=1, model="non-degenerate").set_index("control").value %>
<% call finding("weights for a rare arm", reweighted.value > shifted.value + 0.1 and far.value + 0.3 < far_controls["a start at θ*"] < s.level - 0.05) %>
At mean << far["mean"] | plain >> the start is not the whole cause: even from $theta^*$, the coverage is << far_controls["a start at θ*"] | fixed(2) >>. Weights help in part: sqrt-IPW covers << reweighted.value | fixed(2) >> at mean << shifted["mean"] >>, and << far_controls["sqrt-IPW weights"] | fixed(2) >> at mean << far["mean"] | plain >>.
<% endcall %>

== The Bahadur remainder

Figure B.11 fits the line $y = << paper.PUBLISHED_SLOPE | fixed(2) >> x + << paper.PUBLISHED_INTERCEPT >>$ to the mean size of $R_t$ against $t$, from << (s.steps.remainder_fit[0] / 1e6) >> to << (s.steps.remainder_fit[-1] / 1e6) >> million, on logarithmic axes. The paper cites it as the simulation that corresponds to the rate $t^(-1\/5)$ for linear regression. It does not state the weight, the gap, the start or the norm. We reverse the sign of $W$ (@corrections), and take natural logarithms and the Euclidean norm, so that the line's level is << nearest.published_level | fixed(2) >> at $t = << nearest.t | count >>$.

#figure(image("extra-remainder-figure.pdf", width: 100%), caption: [The slope and level of the remainder for each loss, start and weight, and under uniform play, which is not adaptive. Bars are two Monte Carlo standard errors. The vertical lines are Figure B.11's values.]) <remainder>

<% call finding("Figure B.11", b11_differs) %>
With the linear loss we do not reproduce it (@remainder). From the start that fits the tables the slope is << row("scorecard", key="b11_random_slope").ours | fixed(2) >> and the level << row("scorecard", key="b11_random_level").ours | fixed(2) >>; from $theta^*$ they are << row("scorecard", key="b11_truth_slope").ours | fixed(2) >> and << row("scorecard", key="b11_truth_level").ours | fixed(2) >>. These slopes respect the upper bound. They are steeper than the claimed lower bound, which a finite run cannot refute.
<% endcall %>
<% set control = row("extra-remainder-figure", key="quantile_truth_uniform") %>
<% call finding("the quantile loss", quantile_is_near and (control.slope - control.published_slope) | abs < 0.03 + 2 * control.slope_mcse) %>
The quantile loss comes much closer: from $theta^*$ it has slope << nearest.slope | fixed >> ± << nearest.slope_mcse | fixed >> and level << nearest.level | fixed(2) >>. But under uniform play, which is not adaptive, its slope is also near the published one, at << control.slope | fixed >> ± << control.slope_mcse | fixed >>. If the figure was made with this loss, its slope is therefore no evidence of an effect of adaptivity. This is a conjecture. About 300 other readings of the figure were tried first, and the authors' choice is unknown.
<% endcall %>

== Errors in the formulas <corrections>

<% set erratum = rows("extra-theory-errata").set_index("key") %>
<% macro checked(key, places=2) %>
<% set found = erratum.loc[key] %>
[<< found.paper | fixed(places) >>], [<< found.ours | fixed(places) >>], [<< found.monte_carlo | fixed(places + 2) >> ± << found.mcse | fixed(places + 2) >>],
<% endmacro %>
<% call finding("the errata", (errata.verdict == "differs").all() and (erratum.verdict == "differs").all()) %>
@errata lists the errors that we met while implementing the theory. In each, a Monte Carlo estimate made without either formula rejects the paper's value. None affects the paper's tables, which have context mean $mu = 0$.

One further point bears on a stated conclusion. Corollary 4.7 claims a lower bound that matches the upper bound $t^(-1\/5)$. For one term $R_1$ of the remainder, Section F.1 proves only $E norm(R_1)^2 >= C t^(-1\/2)$, which is the order $t^(-1\/4)$. A repair may be possible. The proof reaches $E norm(R_1)^2 >= C t^(-1) sum_i E abs(P(theta_i - theta^*))$ for a projection $P$, and loses the rate by then applying Jensen's inequality. With vanilla weights, (@moments) gives $v_i tilde sigma^2 eta_i \/ 2$. If the fourth moment is of order $v_i^2$, each term is of order $i^(-alpha\/2)$, which gives the claimed $t^(-alpha\/4)$. This is a sketch, and our short simulation does not confirm it: there the slope of $R_1$ is << erratum.monte_carlo.lower_bound | fixed >> ± << erratum.mcse.lower_bound | fixed >>.

#figure(
  ruled((auto, 1fr, auto, auto, auto), ([Where], [Correction, and the quantity checked], [Paper], [Ours], [Monte Carlo]),
    [Theorem 4.3], [$G_0 = Phi(a)(I + mu mu^top) + phi.alt(a)(mu nu^top + nu mu^top - a nu nu^top)$; the printed form needs $mu parallel nu$. An entry of $G_0$.], << checked("half_moment") | safe >>
    [Section D.3], [Unless $mu parallel nu$, $G_0$ and $G_1$ have no common eigenbasis, and the eigenvalues change. The largest of $Sigma\/sigma^2$.], << checked("eigendecomposition_eigenvalue") | safe >>
    [Section D.3], [In its constant $c_4$, the terms in $a phi.alt(a)$ need the opposite signs. The variance along $nu$, over $sigma^2$.], << checked("c4_signs") | safe >>
    [Remark 4.4], [The constant adds up both regimes of the policy, and halves the even one's. The loss at $theta^*$, over $sigma^2$.], << checked("loss_constant_unequal") | safe >>
    [Theorem 3.2], [$W$ needs a minus sign. Its correlation with the error.], << checked("sign_of_w") | safe >>
    [Lemma J.1], [The gradient lacks a factor $1\/norm(theta)$. One of its entries.], << checked("lemma_j1") | safe >>
  ),
  caption: [Errors in the paper's formulas. For $X tilde cal(N)(mu, I)$, $nu$ is the unit vector along $theta_([0])^* - theta_([1])^*$, $a = mu^top nu$, $Phi$ and $phi.alt$ are the normal distribution and density functions, and $G_0$ and $G_1$ are the second moments of $X$ over the half-spaces where each arm is better. The supplement gives the point at which each is checked.],
) <errata>
<% endcall %>

== Beyond the paper's design

The paper simulates two arms, and no logistic model, although its real-data analysis uses one. We ran four small studies outside that design; the supplement has their settings and tables. Coverages are averaged over arms.

<% if is_ours("logistic") %>
<% set logistic = rows("study-logistic", arm="all", measure="plugin_coverage") %>
<% set logistic = logistic[logistic.t == logistic.t.max()] %>
<% set even, rare = logistic[logistic.theta == "balanced"].set_index("eta"), logistic[logistic.theta != "balanced"].set_index("eta") %>
<% call finding("the logistic loss", logistic.value.max() < s.level and rare.value.min() < 0.5 and even.value.idxmax() != rare.value.idxmax()) %>
_The logistic loss is fragile._ From a start at zero, with three coefficients and $t = << logistic.t.max() | count >>$, the plug-in interval covers << even.value | span(2) >> for balanced rewards as $eta$ goes from << even.index.min() | plain >> to << even.index.max() | plain >>, and << rare.value | span(2) >> for rewards with about 5% successes. The best $eta$ tried is << even.value.idxmax() | plain >> in the first case and << rare.value.idxmax() | plain >> in the second, and none reaches the nominal level.
<% endcall %>
<% endif %>

<% if is_ours("many-arms") %>
<% set by_arms = rows("study-many-arms", arm="all", measure="plugin_coverage", weight="vanilla") %>
<% set arms, burnt = by_arms[by_arms.burn_in != "auto"], by_arms[by_arms.burn_in == "auto"] %>
<% set weighted = rows("study-many-arms", arm="all", measure="plugin_coverage", weight="ipw", theta=arms.theta.iloc[-1]) %>
<% set spans = rows("study-many-arms", arm="all", measure="plugin_length", theta=arms.theta.iloc[-1]).groupby("weight").value %>
<% call finding("many arms", weighted.value.min() > burnt.value.iloc[-1] and spans.min().ipw > spans.max().vanilla and arms.value.is_monotonic_decreasing and (burnt.value.values > arms.value.values).all()) %>
_More arms lower the coverage._ With vanilla weights, no burn-in and $t = << arms.t.max() | count >>$, it falls from << arms.value.iloc[0] | fixed(2) >> with << arms.theta.iloc[0] >> to << arms.value.iloc[-1] | fixed(2) >> with << arms.theta.iloc[-1] >>. After a burn-in these are << burnt.value.iloc[0] | fixed(2) >> and << burnt.value.iloc[-1] | fixed(2) >>. With << arms.theta.iloc[-1] >>, IPW does better: << weighted.value.iloc[0] | fixed(2) >> without a burn-in and << weighted.value.iloc[1] | fixed(2) >> with one, at the price of longer intervals.
<% endcall %>
<% endif %>

<% if is_ours("intervals") %>
<% set methods = rows("study-intervals", arm="all", loss="linear") %>
<% set whole, after = methods[methods.burn_in != "auto"].set_index("measure").value, methods[methods.burn_in == "auto"].set_index("measure").value %>
<% call finding("other intervals", whole.plugin_coverage < s.level - 0.05 and whole.bootstrap_coverage < s.level - 0.05 and whole.random_scaling_coverage > s.level - 0.03 and whole.batch_means_coverage > s.level - 0.03 and whole.random_scaling_length > 1.5 * whole.oracle_length and after.random_scaling_coverage < after.plugin_coverage) %>
_Other intervals absorb the start by being long._ In a linear model with three features and $t = << methods.t.max() | count >>$, the plug-in covers << whole.plugin_coverage | fixed(2) >> and the online bootstrap (Fang et al., 2018) << whole.bootstrap_coverage | fixed(2) >>. Random scaling (Lee et al., 2022) covers << whole.random_scaling_coverage | fixed(2) >> and batch means << whole.batch_means_coverage | fixed(2) >>, at << (whole.random_scaling_length / whole.oracle_length) | fixed(1) >> and << (whole.batch_means_length / whole.oracle_length) | fixed(1) >> times the oracle's length. After a burn-in the four cover << after.plugin_coverage | fixed(2) >>, << after.bootstrap_coverage | fixed(2) >>, << after.random_scaling_coverage | fixed(2) >> and << after.batch_means_coverage | fixed(2) >>. Offline least squares on the same rows needs no burn-in, and covers << whole.offline_coverage | fixed(2) >>.
<% endcall %>
<% endif %>

<% if is_ours("running-average") %>
<% set averages = rows("study-running-average", arm="all", weight="vanilla") %>
<% set averages = averages[averages.t == averages.t.max()] %>
<% set iterate, average = averages[averages.use_average == False].set_index("measure").value, averages[averages.use_average == True].set_index("measure").value %>
<% call finding("the running average", average.plugin_coverage < s.level - 0.01 and average.plugin_length > iterate.plugin_length) %>
_Acting on the running average does not remove the shortfall._ If the policy and the plug-in use $bar(theta)_t$, as in Chen, Lu and Song (2021), the vanilla coverage at $t = << averages.t.max() | count >>$ is << average.plugin_coverage | fixed(2) >> instead of << iterate.plugin_coverage | fixed(2) >>, with intervals << (100 * (average.plugin_length / iterate.plugin_length - 1)) | count >>% longer.
<% endcall %>
<% endif %>

= Discussion

<% call finding("the tables", tables_hold and weights_hold and verdict.coverage_in_the_limit != "differs") %>
The paper's central claims survive replication. Its limit describes the simulations once the start is forgotten, its tables can be reproduced from its text and a few fitted settings, and unweighted SGD has the least limiting variance.
<% endcall %>
<% call finding("the choice of weight", reweighted.value > shifted.value + 0.1) %>
That ranking is asymptotic. Weights enlarge the steps of a seldom-played arm, and outside the paper's design they can give the better coverage at a finite $t$.
<% endcall %>
We did not test misspecified models here. In those the weights change what is being estimated, so the comparison does not carry over.

<% set mild = row("extra-uncentred-figure", mean=0.25, arm=1, measure="burn_in_plugin_coverage") %>
<% call finding("the practical limits", mild.value > s.level - 0.025 and undercovers and start_dominates and burn_in_helps and uncentred_fails) %>
The practical weakness is the transient, which the asymptotic theory ignores. The plug-in estimates the limiting variance, and does not account for the starting error that remains in the average. We recommend leaving out the early iterates, and checking that the least eigenvalue of $hat(H)$ times the sum of the step sizes over the burn-in is large for every arm. For arm 1 in @uncentred, with the limiting $H$, a product of << (-log(mild.start_left)) | fixed(1) >> was enough and << (-log(shifted.start_left)) | fixed(1) >> was not. Where an arm is seldom played, an interval can be badly wrong even after << T | count >> steps.
<% endcall %>

Our study has limits. The settings are fitted and may differ from the authors'. We saw none of the revised version's figures, so the description of Figure I.1 is not checked. The thresholds for claims are ours.
<% if s.yahoo %>
<% set clicks = rows("scorecard", kind="yahoo") %>
Of << clicks | length >> comparisons with its results on the Yahoo click log, << (clicks.verdict == "agrees").sum() >> agree and << (clicks.verdict == "differs").sum() >> differ, with a step size that the paper does not state.
<% else %>
The Yahoo click log is licensed and we did not have it, so Tables B.5 and B.6 are not checked; the supplement runs that analysis on a synthetic stand-in.
<% endif %>
The authors could settle the open points by stating $eta$, $theta_0$ and $theta^*$, the horizons behind Table B.3, and the loss behind Figure B.11.
<% endif %>

#heading(numbering: none)[Code and data]

The banditsgd project, under the MIT licence, makes this article, its supplement and every exhibit with one command, #text(font: "DejaVu Sans Mono", size: 0.8em)[<< s.variant.command(entry="") >>]. Each exhibit's numbers are in a CSV file beside it, and `record.json` names the commit, the packages and the machine. Every result in this article is read from those files. A passage that states a result is printed only if the run meets its condition.

#heading(numbering: none)[References]

#set text(9pt)
#set par(hanging-indent: 1.5em, spacing: 0.6em, justify: false)
Chang, X., Chen, X., Lai, Z., Li, H., Liu, Z. and Zhang, Y. Online statistical inference for contextual bandits via stochastic gradient descent. arXiv:2212.14883, revised version.

Chen, H., Lu, W. and Song, R. (2021). Statistical inference for online decision making via stochastic gradient descent. _Journal of the American Statistical Association_ 116(534), 708–719.

Chen, X., Lai, Z., Li, H. and Zhang, Y. (2022). Online statistical inference for contextual bandits via stochastic gradient descent. arXiv:2212.14883, first version.

Fang, Y., Xu, J. and Yang, L. (2018). Online bootstrap confidence intervals for the stochastic gradient descent estimator. _Journal of Machine Learning Research_ 19(1), 3053–3073.

Lee, S., Liao, Y., Seo, M. H. and Shin, Y. (2022). Fast and robust online inference with stochastic gradient descent via random scaling. _AAAI Conference on Artificial Intelligence_.

Polyak, B. T. and Juditsky, A. B. (1992). Acceleration of stochastic approximation by averaging. _SIAM Journal on Control and Optimization_ 30(4), 838–855.

Zhang, K., Janson, L. and Murphy, S. (2021). Statistical inference with M-estimators on adaptively collected data. _Neural Information Processing Systems_.
