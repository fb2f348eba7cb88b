# Every setting of the workflow. Override one with `--config key=value`, or several with `--configfile FILE`.
# The article, figures/paper/article.pdf, says how the settings marked "recovered" were found. Do not tune them.

scale: quick # smoke, quick or paper
seed: 0
yahoo: null # the path of the real R6A file; without it a synthetic stand-in is used
chunk_size: 500 # the most replications in a job; it changes no number
precision: single # of the simulations' steps: single or double
level: 0.95

# The simulated model
dimension: 10
context_mean: 0 # a number, or a list with one for each dimension
sigma: 0.1
tau: 0.75
gap: 2 # between the arms in the non-degenerate model; recovered

# The learner
eta: 2.5 # recovered
alpha: 0.8
meltdown: 300
start_variance: 0.1 # recovered
epsilon: 0.02
exponential_floor: 1.0e-4 # recovered
eigenvalue_floor: 1.0e-6

# Steps at which results are kept
times:
  linear_tables: [100000, 200000] # the last is also the histograms'
  transition: [50000, 100000, 150000]
  grid: {every: 10000, until: 200000} # heatmaps and total variation
  quantile_early: 200000
  quantile_tables: [1000000, 2000000]
  remainder_fit: [2200000, 2400000, 2600000, 2800000, 3000000, 3200000, 3400000, 3600000, 3800000]
  remainder_early: [10000, 20000, 40000, 80000, 160000, 320000, 640000, 1280000]
  timing: {every: 1000, until: 20000}

heatmap_gaps:
  near: [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.10]
  far: [0.09, 0.10, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17, 0.18, 0.19, 0.20]

extras:
  burn_in: auto
  thompson_floor: 0.01
  epsilon_decay: 0.5
  epsilons: [0.02, 0.05, 0.1, 0.2, 0.5, 1.0]
  targets: {coverage: [0.935, 0.96], plugin_length: 1.15, random_scaling_length: 1.4}

# `shrink` divides every number of steps. Scales that do not shrink share their replications.
# `study_share` is the share of its `replications` that each entry of `studies` gets.
scales:
  smoke:
    shrink: 100
    study_share: 0.01
    replications: {linear: 24, quantile: 24, sweep: 16, bahadur: 16, theory: 8, slopes: 8, remainder: 8,
      recovery: 8, held_out: 8, live: 3, live_clicks: 3, live_starved: 2}
  quick:
    shrink: 1
    study_share: 0.1
    replications: {linear: 1000, quantile: 1000, sweep: 200, bahadur: 300, theory: 64, slopes: 16, remainder: 300,
      recovery: 16, held_out: 8, live: 120, live_clicks: 24, live_starved: 80}
  paper:
    shrink: 1
    study_share: 1
    replications:
      linear: 10000 # Tables B.1-B.3 and their figures
      quantile: 10000 # Table B.4 and its figures
      sweep: 2000 # the heatmaps, extra-policies, extra-exploration and extra-first-version
      bahadur: 3000 # Figure B.11
      theory: 640 # extra-theory, extra-uncentred, and extra-remainder for the linear loss
      slopes: 160 # their longest runs
      remainder: 3000 # extra-remainder, for the quantile loss
      recovery: 160 # extra-recovery, for Tables B.1-B.3
      held_out: 160 # and for Table B.4
      live: 1200 # extra-live
      live_clicks: 240
      live_starved: 800

# Each entry is a target, study-NAME, in the settings of `banditsgd.simulate` (docs/studies.md). The settings above
# are its defaults. Add your own, or leave one out with `NAME: null`.
studies:
  # The paper's interval, one-step and Newton. Each setting has a grid for SGD and one for Newton. SGD's second η
  # is the best of a pilot on other draws: benchmarks/accuracy/step_size.py.
  repair:
    title: The paper's interval, one-step and Newton
    caption: >-
      The weights are vanilla. The clicks and the Yahoo-like setting have the logistic loss; those and the
      raw units (an age and a spend) start at zero under classical ε-greedy, with ε = 0.2 unless stated. The equal arms have an
      intercept. SGD has η = 2.5 and the best η of a pilot on other draws.
    context_mean: 0
    intervals: [plugin, one-step]
    times: [40000]
    replications: 500
    vary:
      - &paper
        theta: {paper's design: null}
        method: [sgd]
        eta: [2.5, 20]
        burn_in: [0, auto]
      - {<<: *paper, method: [newton], eta: [2.5]}
      - &uncentred
        <<: *paper
        theta: {feature mean 0.5: null}
        context_mean: [0.5]
        eta: [2.5, 10]
      - {<<: *uncentred, method: [newton], eta: [2.5]}
      - &six_arms
        <<: *paper
        theta: {six arms: [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]}
        epsilon: [0.1]
        eta: [2.5, 20]
      - {<<: *six_arms, method: [newton], eta: [2.5]}
      - &clicks
        <<: *paper
        theta: {50% clicks: [[0, 0.5, -0.3], [0, -0.3, 0.5]]}
        loss: [logistic]
        intercept: [true]
        start: [[[0, 0, 0], [0, 0, 0]]]
        policy: [epsilon-greedy]
        epsilon: [0.2]
        eta: [2.5, 5]
      - {<<: *clicks, method: [newton], eta: [2.5]}
      - &few_clicks
        <<: *clicks
        theta: {5% clicks: [[-3.1, 0.5, -0.3], [-3.1, -0.3, 0.5]]}
        eta: [2.5, 20]
      - {<<: *few_clicks, method: [newton], eta: [2.5]}
      - &rare_clicks
        <<: *clicks
        theta: {1% clicks: [[-4.75, 0.5, -0.3], [-4.75, -0.3, 0.5]]}
        eta: [2.5, 40]
      - {<<: *rare_clicks, method: [newton], eta: [2.5]}
      - &better_arm # this and the next were added as harder cases, after the others' results were known
        <<: *clicks
        theta: {"1% clicks, one better arm": [[-4.5, 0.3, -0.3], [-5, 0.3, -0.3]]}
        eta: [2.5, 40]
      - {<<: *better_arm, method: [newton], eta: [2.5]}
      - &little_exploration
        <<: *better_arm
        theta: {"one better arm, ε = 0.02": [[-4.5, 0.3, -0.3], [-5, 0.3, -0.3]]}
        epsilon: [0.02]
        eta: [2.5, 40]
      - {<<: *little_exploration, method: [newton], eta: [2.5]}
      - &yahoo
        <<: *paper
        theta: {Yahoo-like: [[-2.56, -0.26, -0.48, -0.23, -0.9], [-2.55, -0.24, -0.45, -0.41, -0.91]]}
        loss: [logistic]
        contexts: [config/study_functions.py:user_shares]
        start: [[[0, 0, 0, 0, 0], [0, 0, 0, 0, 0]]]
        policy: [epsilon-greedy]
        epsilon: [0.2]
        eta: [2.5, 20]
      - {<<: *yahoo, method: [newton], eta: [2.5]}
      - &raw_units
        <<: *paper
        theta: {raw units: [[0.5, 0.01, 0.001], [1.1, 0, 0.0005]]}
        contexts: [config/study_functions.py:raw_units]
        start: [[[0, 0, 0], [0, 0, 0]]]
        policy: [epsilon-greedy]
        epsilon: [0.2]
        eta: [2.5, 0.0000763]
      - {<<: *raw_units, method: [newton], eta: [2.5]}
      - &equal
        <<: *paper
        theta: {"equal arms, modified": [[0.5, 0.5, 0.5], [0.5, 0.5, 0.5]]}
        intercept: [true]
        eta: [2.5, 20]
      - {<<: *equal, method: [newton], eta: [2.5]}
      - &equal_classical
        <<: *paper
        theta: {"equal arms, classical": [[0.5, 0.5, 0.5], [0.5, 0.5, 0.5]]}
        intercept: [true]
        policy: [epsilon-greedy]
        eta: [2.5, 40]
      - {<<: *equal_classical, method: [newton], eta: [2.5]}
  weights:
    title: Weights when the noise depends on the arm
    caption: >-
      Two arms of two coefficients, under classical ε-greedy with ε = 0.5 and after a burn-in. In the second model,
      the arm that is better in a context has three times the other's noise variance there.
    theta: [[1, 0], [-1, 0]]
    policy: epsilon-greedy
    epsilon: 0.5
    context_mean: 0
    burn_in: auto
    intervals: [one-step]
    times: [10000]
    replications: 500
    vary:
      reward:
        equal noise: config/study_functions.py:equal_noise
        better arm noisier: config/study_functions.py:better_arm_noisier
      weight: [vanilla, sqrt-ipw, ipw]
  step-size:
    title: The plug-in interval against the step size
    caption: >-
      Vanilla weights. The six arms have three coefficients each, and the clicks have the logistic loss and start at
      zero. σ = 2 is the clicks' design with the squared loss and that noise.
    context_mean: 0
    times: [20000]
    replications: 500
    vary:
      - theta: {paper's design: null}
        eta: [0.3125, 0.625, 1.25, 2.5, 5, 10]
        burn_in: [0, auto]
      - theta: {feature mean 0.5: null}
        context_mean: [0.5]
        eta: [1.25, 2.5, 5, 10, 20]
        burn_in: [0, auto]
      - theta: {six arms: [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]}
        epsilon: [0.1]
        eta: [1.25, 2.5, 5, 10, 20]
        burn_in: [0, auto]
      - theta: {50% clicks: [[0, 0.5, -0.3], [0, -0.3, 0.5]]}
        loss: [logistic]
        intercept: [true]
        start: [[[0, 0, 0], [0, 0, 0]]]
        policy: [epsilon-greedy]
        epsilon: [0.2]
        eta: [2.5, 5, 10, 25, 100]
        burn_in: [0, auto]
      - &noisy
        theta: {σ = 2: [[0, 0.5, -0.3], [0, -0.3, 0.5]]}
        sigma: [2]
        intercept: [true]
        start: [[[0, 0, 0], [0, 0, 0]]]
        policy: [epsilon-greedy]
        epsilon: [0.2]
        eta: [2.5, 5, 10, 20]
        burn_in: [0, auto]
      - {<<: *noisy, theta: {"σ = 2, uniform play": [[0, 0.5, -0.3], [0, -0.3, 0.5]]}, epsilon: [1], eta: [2.5, 20]}
  logistic:
    title: The logistic loss
    caption: >-
      An intercept and two features, from a start at zero, under classical ε-greedy with ε = 0.2.
    loss: logistic
    intercept: true
    context_mean: 0
    policy: epsilon-greedy
    epsilon: 0.2
    start: [[0, 0, 0], [0, 0, 0]]
    times: [10000]
    replications: 500
    vary:
      theta:
        balanced: [[0, 0.5, -0.3], [0, -0.3, 0.5]]
        5% clicks: [[-3.1, 0.5, -0.3], [-3.1, -0.3, 0.5]]
      eta: [2.5, 10, 25, 100]
  many-arms:
    title: Two arms and six
    caption: >-
      Each arm is a unit vector of three coefficients, and ε = 0.1. The step size is the same for both, though each of
      six arms is played a third as often.
    context_mean: 0
    epsilon: 0.1
    times: [10000]
    replications: 500
    vary:
      theta: # unit vectors, so that each arm is the best equally often
        2 arms: [[1, 0, 0], [-1, 0, 0]]
        6 arms: [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
      weight: [vanilla, ipw]
      burn_in: [0, auto]
  intervals:
    title: Other interval methods
    caption: >-
      The paper's model with three features. Batch means and the bootstrap are our variants, with Student's t on few
      batches and on 16 copies.
    dimension: 3
    context_mean: 0
    intervals: [plugin, oracle, random-scaling, batch-means, bootstrap, offline]
    times: [10000]
    replications: 500
    vary:
      loss: [linear, quantile]
      burn_in: [0, auto]
  running-average:
    title: Acting on the running average
    caption: >-
      The paper's design, with the policy and the plug-in evaluated at the iterate θ or at its running average θ̄.
    times: [10000]
    replications: 500
    vary:
      weight: [vanilla, sqrt-ipw]
      use_average: [false, true]

yahoo_analysis:
  articles: [109520, 109510] # arms 0 and 1
  features: [3, 4, 5, 6]
  eta: 25 # not stated in the paper, and not checked against the real log
  epsilons: {B5: 0.2, B6: 0.02}
  stand_in: {lines: 405888, pool: 3, concentration: 0.25}

# Randomised logs to replay. Add your own beside this one.
logs:
  black-politicians:
    package: causaldata # `path` lies inside this installed package
    path: black_politicians/black_politicians.csv
    arm: treat_out
    reward: responded
    features: [leg_black, leg_democrat, leg_senator, south]
    loss: logistic
    epsilon: 0.2
    credit: >-
      Data: Broockman (2013), American Journal of Political Science 57(3), from the causaldata package.
      Arm 1 is an e-mail from outside the legislator's district.

scorecard:
  # The paper gives no count for its tables. Their cells scatter as this many replications would.
  published_replications: 1000
  standard_errors: 4
  close_coverage: 0.02 # what "close" is taken to mean for two policies' coverage
  # Disagreements that `check` accepts. `item` is a glob on the scorecard's column `item` or `key`. An entry
  # covers a row only inside its bounds, and one with no bound covers any value:
  #   between: [low, high]  our value lies there, give or take `standard_errors` of its own,
  #                         up to a quarter of the bound
  #   within: share         our value is that near the published one, with the same allowance
  #   agrees_at: t          the published cell agrees with our run to that t
  explained:
    - item: "B3 * t=100000 *"
      agrees_at: 200000
      within: 0.03 # about what doubling t does to vanilla's and sqrt-IPW's cells in Tables B.1 and B.2
      why: >-
        Table B.3's cells for t = 100,000 agree with our run to 200,000. They are not copies of its other rows.
        Only the authors can say why.
    # With no cause there is no prediction, so these bounds hold our own results in place.
    - item: b11_random_slope
      between: [-0.49, -0.47]
      why: &figure_b11 >-
        The figure is not reproduced with the linear loss under our settings, which need not be the authors'.
        The paper states no weight, gap, start or norm. extra-remainder also tries the quantile loss.
    - {item: b11_random_level, between: [0.49, 0.51], why: *figure_b11}
    - {item: b11_truth_slope, between: [-0.29, -0.27], why: *figure_b11}
    - {item: b11_truth_level, between: [0.15, 0.17], why: *figure_b11}
    # Each bound is the value of our formula, which the row's Monte Carlo estimate must also support.
    - item: erratum_lower_bound
      between: [-0.25, -0.25]
      why: >-
        Section F.1 proves E‖R₁‖² ≥ C·t^(−1/2), which is the order t^(−1/4), and the upper bound is t^(−1/5). So
        Corollary 4.7's matching lower bound is not established as written. The article's formula supports its rate.
    - item: erratum_half_moment
      between: [1.68, 1.682]
      why: >-
        The paper's G₀ is right only when μ is 0 or parallel to ν. With a = μᵀν and f the normal density, it is
        Φ(a)(I + μμᵀ) + f(a)(μνᵀ + νμᵀ − a·ννᵀ). The experiments have μ = 0.
    - item: erratum_eigendecomposition
      between: [2.389, 2.39]
      why: >-
        Unless μ is 0 or parallel to ν, G₀ and G₁ do not commute, so they have no common eigenvectors, and only d₁
        and d₄ are eigenvalues of H⁻¹SH⁻¹. The experiments have μ = 0.
    - item: erratum_c4_signs
      between: [4.588, 4.589]
      why: The terms in a·f(a) need the opposite signs. The experiments have μ = 0, where they vanish.
    - item: erratum_loss_constant
      between: [0.387, 0.388]
      why: >-
        The remark adds up the policy's two regimes. The constant is (σ²/2)[(1 − ε/2)φ(1 − ε/2) + (ε/2)φ(ε/2)] where
        it is greedy, and (σ²/2)φ(½), not half of that, where it plays evenly. A constant does not move the minimum.
    - item: erratum_sign_of_w
      between: [-1, -1]
      why: The update subtracts the gradient, so W needs a minus sign. Its limit is symmetric.
    - item: erratum_lemma_j1
      between: [0.146, 0.147]
      why: The proof takes ‖θ‖ = 1, and for other θ the gradient needs a factor 1/‖θ‖.
