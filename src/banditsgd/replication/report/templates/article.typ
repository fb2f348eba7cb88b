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
#show table: set text(8.5pt)
#show table: set par(justify: false)
#show "-0.21": [−0.21]
#show "ε_t": $epsilon_t$
#show "(2p)^γ": $(2 pi_t)^gamma$
#let withheld(topic) = highlight(fill: rgb("#fdf0e0"))[\[This run does not support our statement on #topic\; see the supplement.\]]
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
<% set controls = rows("extra-uncentred-controls", arm=1, model="non-degenerate").set_index(["mean", "control"]).value %>
<% set shifted = row("extra-uncentred-controls", arm=1, model="non-degenerate", mean=0.5, control="none") %>
<% set step_size_decides = shifted.value + 4 * shifted.mcse < s.level - 0.05 and controls[0.5, "4 times the η"] > s.level - 0.025 %>
<% if is_ours("repair") %>
<% set repair = rows("extra-repair", burn_in="auto") %>
<% set theirs, one_step = repair.query("method == 'sgd' and interval == 'plugin'"), repair[repair.interval == "one-step"] %>
<% set hardest = "one better arm, ε = 0.02" %>
<% set newton = repair[repair.method == "newton"].set_index("setting") %>
<% set rare = ["1% clicks", "1% clicks, one better arm", "Yahoo-like"] %>
<% set margin = 3 * newton.mcse.max() %>
<% set repair_holds = newton.coverage.drop(hardest).min() > s.level - 0.025 - margin and newton.blown_up.drop(hardest).max() == 0 and newton.coverage[hardest] < s.level - 0.03 %>
<% endif %>
<% set by_linear = rows("extra-remainder-figure", loss="linear", model="non-degenerate") %>
<% set nearest = row("extra-remainder-figure", key="quantile_truth_vanilla") %>
<% set b11_differs = verdict.b11_random_slope == "differs" and (by_linear.level_verdict == "differs").all() %>
<% set quantile_is_near = (nearest.slope - nearest.published_slope) | abs < 0.03 + 2 * nearest.slope_mcse and (nearest.level / nearest.published_level - 1) | abs < 0.15 %>
<% set line = rows("extra-remainder-figure").set_index("key") %>
<% set parts = rows("extra-remainder-formula").iloc[-1] %>
<% set formula_lines = line.loc[["linear_random_vanilla", "linear_truth_vanilla", "linear_truth_uniform"]] %>
<% set remainder_formula_holds = ((formula_lines.formula_slope - formula_lines.slope).abs() < 0.01 + 4 * formula_lines.slope_mcse).all() and (formula_lines.formula_level / formula_lines.level - 1).abs().max() < 0.1 %>
<% set actions_support = (parts.actions_slope + s.alpha / 4) | abs < 0.02 %>
<% set errata = rows("scorecard", kind="erratum") %>
<% set weights_hold = verdict.ipw_spread == "agrees" and verdict.ipw_wider == "agrees" and verdict.vanilla_optimal != "differs" and verdict.variance_formula != "differs" %>

#pad(x: 1cm, text(9.5pt)[
*Abstract.* Chang et al. give confidence intervals for the coefficients of a contextual bandit that learns by weighted, averaged stochastic gradient descent (SGD). We reimplemented their simulations from the text, and fitted the settings that it omits to its tables.
<% call finding("the tables", tables_hold and weights_hold) %>
The main results hold. If its tables had << s.scorecard.published_replications | count >> replications, << (cells.verdict == "agrees").sum() >> of their << cells | length >> distinct cells agree with ours and << differing | length >> differ. Most were used in the fit, but << (held_out.verdict == "agrees").sum() >> that agree were held out. In the paper's design unweighted SGD is far more precise than inverse probability weighting.
<% endcall %>
<% call finding("the exceptions", b3_differs and b11_differs) %>
We could not reproduce the earlier horizon of Table B.3, or the line that Figure B.11 fits to the Bahadur remainder.
<% endcall %>
<% call finding("the remainder's formula", remainder_formula_holds and actions_support) %>
An approximate formula for the remainder still supports the paper's rate.
<% endcall %>
<% call finding("the undercoverage", undercovers and formula_holds and start_dominates) %>
At its sample sizes the paper's << level >> intervals cover << vanilla.paper_coverage | span(2) >> without weights. We derive this shortfall from an exact recursion, which under the fitted settings attributes it to the starting error that remains in the average.
<% endcall %>
<% call finding("the burn-in", burn_in_helps and step_size_decides) %>
A burn-in nearly removes it, if the step size suits every arm: with features of mean 0.5 the coverage is << shifted.value | fixed(2) >>, and << controls[0.5, "4 times the η"] | fixed(2) >> at four times the step size.
<% endcall %>
<% if is_ours("repair") %>
<% call finding("the repair", repair_holds) %>
We recommend a burn-in with a stochastic Newton estimate, which needs no step size, or with a one-step correction of SGD. Newton's worst arm covers << newton.coverage.drop(hardest) | span(2) >> in << newton | length - 1 >> simulated settings, but << newton.coverage[hardest] | fixed(2) >> in one with rare binary rewards and little exploration. We have no proof for either.
<% endcall %>
<% endif %>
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

We found no code by the authors. We worked from the LaTeX source of the revised, six-author version, without its images, so we compare our figures with its captions and its text. We ask whether the published numbers can be reproduced, whether the paper's statements hold in simulation, and how the intervals behave at finite sample sizes. We did not review the proofs systematically, and report only the errors that we met while implementing the theory. <% if s.is_judged %>We end with a repair of the intervals (@repair).<% endif %> Exhibits with a letter, such as Table B.1, and numbered theorems and remarks are the paper's. The supplement, `index.html`, has our version of each of its exhibits and the evidence for every verdict.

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

The simulations have $p = << s.dimension >>$ independent normal features with unit variance, noise with standard deviation $sigma = << s.sigma >>$, $epsilon = << s.epsilon >>$, $alpha = << s.alpha >>$ and $tau = << s.tau >>$. All their data are synthetic. We run << s.replications.linear | count >> replications of the linear model and << s.replications.quantile | count >> of the quantile model for the tables, and fewer for the further studies, whose counts the supplement gives. A replication has _diverged_ if an arm's estimate is further than << divergence_distance | plain >> from the truth; in other designs that distance grows with $sigma$ and $norm(theta^*_([a]))$. Such replications are counted, and none is dropped. _Coverage_ is the proportion of an arm's coefficients that their intervals cover, and lengths are multiplied by $sqrt(t)$.

== The omitted settings

The paper does not state the settings in @settings, and the coverage at a finite $t$ depends on them. We chose their default values to fit its tables, so they need not be the authors', and agreement with the fitted cells is weak evidence. The coverages of Table B.4, for quantile regression, took no part in the fit. Nor did the table in the paper's first version (Chen, Lai, Li and Zhang, 2022), which has other horizons and the classical policy.

<% macro source(setting, words) %>[<< words if s.variant.keeps(setting) else "Changed for this run" >>]<% endmacro %>
#figure(
  ruled((auto, auto, 1fr), ([Setting], [Value], [Source]),
    [Step size $eta$], [<< s.eta >>], << source("eta", "Fitted to Tables B.1 and B.2") | safe >>,
    [Start $theta_0$], [$cal(N)(theta^*, << s.start_variance >> I)$, for each replication], << source("start_variance", "Fitted to Tables B.1 and B.2") | safe >>,
    [Gap $norm(theta_([0])^* - theta_([1])^*)$], [<< s.gap >>, or 0 in the degenerate model], << source("gap", "Fitted to the lengths in Table B.3") | safe >>,
    [Direction of $theta^*$], [Equal coordinates; arm 0 has norm 1], [Our choice; it affects the exponential policy],
    [Exponential policy's floor], [<< s.exponential_floor | plain >>], << source("exponential_floor", "Table B.3 shows only that it is small") | safe >>,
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

#figure(image("overview.pdf", width: 100%), caption: [Standardised residuals of the simulated cells of Tables B.1–B.4: those to which the settings were fitted, those held out, and the rows of Table B.3 for $t = << T0 | count >>$. The band is $plus.minus 2$, and open markers lie beyond the axis. Cells from the same runs are correlated.]) <residuals>

<% set by_item = rows("scorecard", kind="cell").set_index("item") %>
#figure(
  table(
    columns: 11, align: (left, center) + (right,) * 9, inset: (x: 4.5pt, y: 2.4pt), table.hline(),
    table.header(
      table.cell(colspan: 3)[], ..([Plug-in coverage], [Oracle coverage], [Plug-in length], [Oracle length]).map(name => table.cell(colspan: 2, align: right, name)),
      [Weight], [Arm], [$t$], ..([Paper], [Ours]) * 4,
    ),
<% for weight, name in [("vanilla", "vanilla"), ("sqrt-ipw", "sqrt-IPW"), ("ipw", "IPW")] %>
    table.hline(stroke: 0.4pt),
<% for arm in (0, 1) %>
<% for t in (T0, T) %>
    [<< name if (arm, t) == (0, T0) else "" >>], [<< arm if t == T0 else "" >>], [<< t | count >>],
<% for measure in ("plugin_coverage", "oracle_coverage", "plugin_length", "oracle_length") %>
<% set cell = by_item.loc["B1 non-degenerate %s arm=%d t=%d %s" | format(weight, arm, t, measure)] %>
    [<< cell.published | float | fixed >>], [<< cell.ours | fixed >><< "†" if cell.basis == "heavy-tailed" else "" >>],
<% endfor %>
<% endfor %>
<% endfor %>
<% endfor %>
    table.hline(),
  ),
  caption: [The paper's Table B.1 beside ours: the non-degenerate linear model under modified $epsilon$-greedy. Our coverages have Monte Carlo errors of at most << rows("table-B1", measure=["plugin_coverage", "oracle_coverage"]).mcse.max() | fixed >>. † A few diverged replications dominate this mean, so it cannot be compared.],
) <table-b1>

<% set fitted_noisy = (fitted.verdict == "too noisy").sum() %>
<% set judged = cells[cells.basis.isin(["fitted", "held out"])] %>
<% set published_variance = ((judged.tolerance - rounding) / s.scorecard.standard_errors) ** 2 - judged.mcse ** 2 %>
<% set narrower = rounding + s.scorecard.standard_errors * (published_variance * s.scorecard.published_replications / 10000 + judged.mcse ** 2) ** 0.5 %>
@table-b1 shows the paper's first table beside ours, and @residuals every simulated cell that can be compared.
<% call finding("the tables", tables_hold) %>
Of the << fitted | length >> cells to which the default settings were fitted, none differs: << (fitted.verdict == "agrees").sum() >> agree<% if fitted_noisy %>, and << "one is" if fitted_noisy == 1 else "the rest are" >> too noisy<% endif %>. Their residuals have a root mean square of << ((fitted.z ** 2).mean() ** 0.5) | fixed(2) >>, where noise alone would give about 1. Of the << held_out | length >> held-out cells, << (held_out.verdict == "agrees").sum() >> agree and none differs (root mean square << ((held_out.z ** 2).mean() ** 0.5) | fixed(2) >>). If the tables had 10,000 replications, << ((judged.ours - judged.published.astype("float")).abs() > narrower).sum() >> of these << judged | length >> cells would differ. The oracle lengths are only << closed | length >> distinct closed forms; << (closed.verdict == "agrees").sum() >> agree, but we chose the quantile noise to give those of Table B.4. Another << (cells.basis == "heavy-tailed").sum() >> cells are mean IPW lengths that a few diverged replications dominate, and cannot be compared.
<% endcall %>
<% set fitting = rows("extra-recovery-misfit", setting="η", tables="B.1-B.3").query("misfit <= 1") %>
<% set starts = rows("extra-recovery-misfit", setting="start variance", tables="B.4") %>
<% call finding("the range of η", fitting | length > 1 and (starts.misfit <= 1).sum() > 1) %>
The tables fix the settings only to a range: with this start, $eta$ fits from << (fitting.factor * s.eta) | span(2) >>. The held-out cells accept << "all" if (starts.misfit <= 1).all() else "%d of the" | format((starts.misfit <= 1).sum()) >> << starts | length >> variances of the start that we tried, from << (starts.factor * s.start_variance) | span(2) >>, so they check our implementation and do not validate the start.
<% endcall %>

<% set first = rows("extra-first-version-table", measure=["plugin_coverage", "oracle_coverage"]) %>
<% set averaged, by_arm = first[first.arm == "mean"], first[first.arm != "mean"] %>
<% call finding("the first version", (averaged.verdict != "differs").all() and (by_arm.verdict == "differs").any()) %>
The first version's table agrees only after averaging its two arms. Of the << averaged | length >> averaged coverages none differs, and the largest difference is << (averaged.value - averaged.published).abs().max() | fixed >>. Arm by arm, << (by_arm.verdict == "differs").sum() >> of << by_arm | length >> differ: the published arms are not symmetric, and ours are by construction.
<% endcall %>

<% set horizon = row("scorecard", key="b3_horizon") %>
<% call finding("Table B.3", b3_differs and horizon.verdict == "agrees") %>
Table B.3, for the exponential policy, does not reproduce at $t = << T0 | count >>$. Of those << early | length >> cells, << (early.verdict == "differs").sum() >> differ from our run to that $t$, but none differs from our run to $t = << T | count >>$. @recursion shows that, if their horizon is as printed, they cannot share their step size and start with Table B.1.
<% endcall %>

== Weights and policies

#figure(image("fig-1-linear-histograms.pdf", width: 100%), caption: [The paper's Figure 1: each arm's first coordinate of $sqrt(t)(bar(theta)_t - theta^*)$ at $t = << T | count >>$, in the non-degenerate linear model. Vanilla and sqrt-IPW share their axes. The dashed curve is the limit (@limit), the solid one is a centred normal fitted to the values shown, and RMS is the root mean square.]) <histograms>

<% set lengths = rows("table-B1", measure="oracle_length", arm=0, t=T).set_index("weight").value %>
<% set diverged = rows("table-B1", measure="blown_up", t=T).groupby("weight").value.max() %>
<% call finding("the weights", weights_hold) %>
The paper's ranking of the weights holds (@histograms). The oracle lengths are << lengths.vanilla | fixed(2) >> for vanilla, << lengths["sqrt-ipw"] | fixed(2) >> for sqrt-IPW and << lengths.ipw | fixed(2) >> for IPW. At $t = << T | count >>$, IPW is further behind than its limit implies: its standard deviation, estimated from the median absolute error, is << row("scorecard", key="ipw_spread").ours | fixed(1) >> times the larger of the other two. An exploring step has weight << (1 / s.epsilon) | plain >> under IPW, and up to << diverged.ipw | count >> of its << s.replications.linear | count >> replications per arm have diverged, against << diverged.vanilla | count >> with vanilla weights. None of the other weight functions that we tried has a detectably smaller variance than vanilla, as Corollary 4.6 states.
<% endcall %>

<% if is_ours("weights") %>
<% set by_weight = rows("study-weights", arm="all", measure="one_step_length").set_index(["reward", "weight"]).value %>
<% set equal, noisier = by_weight["equal noise"], by_weight["better arm noisier"] %>
<% call finding("when weights win", equal.idxmin() == "vanilla" and noisier.idxmin() == "ipw" and controls[0.5, "sqrt-IPW weights"] > shifted.value + 0.1) %>
_When weights win._ That corollary assumes a constant noise variance. Otherwise the best weight is the inverse of the variance, as in weighted least squares. We built a case in which that weight is IPW: the arms' coefficients are $plus.minus (1, 0)$, the classical policy has $epsilon = 0.5$, and in each context the better arm has three times the other's variance of 0.01. With $t = << rows("study-weights").t.max() | count >>$ and a burn-in, the one-step intervals of @repair then have length << noisier.vanilla | fixed(2) >> with vanilla weights and << noisier.ipw | fixed(2) >> with IPW, against << equal.vanilla | fixed(2) >> and << equal.ipw | fixed(2) >> under equal noise. Weights also enlarge the steps of a seldom-played arm, which can improve its coverage (@step-size). And under a wrong model each weight has its own estimand, of which only IPW's is independent of the policy; we did not simulate that case.
<% endcall %>
<% endif %>

#figure(image("fig-3-near-degenerate-heatmaps.pdf", width: 100%), caption: [The paper's Figure 3: coverage (top) and length (bottom) of the plug-in intervals with sqrt-IPW weights, when the arms are close, from << s.replications.sweep | count >> replications. Dotted lines mark the thresholds in the paper's description. The grid is our choice.]) <heatmaps>

<% set later = rows("fig-3", measure="plugin_coverage").query("t > %d" | format(paper.CLOSE_AFTER)).pivot(index=["gap", "t"], columns="policy", values="value") %>
<% set covers_less = (later["modified-epsilon-greedy"] < later["epsilon-greedy"]).sum() %>
<% call finding("nearly equal arms", verdict.close_coverage != "differs" and verdict.shorter_intervals == "agrees" and covers_less > later | length / 2) %>
For nearly equal arms, @heatmaps matches the paper's description. After << paper.CLOSE_AFTER | count >> steps the two $epsilon$-greedy policies' coverages differ by << row("scorecard", key="close_coverage").ours | fixed >> on average, and at the last $t$ the modified policy's intervals are shorter at every gap below << paper.SHORTER_BELOW >>. But the difference has one sign: the modified policy covers less in << "all" if covers_less == later | length else covers_less >> of those << later | length >> cells, which share their draws.
<% endcall %>

== The claims made in words

<% set claims = rows("scorecard", kind="claim") %>
#figure(
  ruled(inset: (x: 3pt, y: 3.8pt), (1fr, 1fr, auto, auto, auto), ([Claim, and its place in the paper], [Our statistic], [Value], [Needs], [Verdict]),
<% for claim in claims.itertuples() %>
    [<< claim.item[7] | upper ~ claim.item[8:] >><< "†" if claim.key in ("ipw_wider", "ipw_wider_equal_arms", "comparable_equal_arms") else "" >><< "" if claim.where | place in claim.item else " (%s)" | format(claim.where | place) >>], [<< "" if claim.verdict == "not checked" else claim.evidence | statistic >>], [<< "" if claim.verdict == "not checked" else claim.ours | plain(3 if claim.ours | abs > 1 else 2) | replace("-", "−") >>], [<< claim.published >>], [<< claim.verdict >>],
<% endfor %>
  ),
  caption: [The paper's claims in words, with our statistic and what the claim needs of it. The supplement has each one's cases. A distance from the limit is the largest error in the coverage of a central interval, which between centred normal laws is their total variation distance, and $g(gamma)$ is the paper's formula for the variance. † The claim describes tables to which our settings were fitted, so it is no further evidence.],
) <claims>

@claims lists the << claims | length >> claims that we count, of which << (claims.verdict == "not checked").sum() >> could not be checked.
<% call finding("the uncounted claims", not verdict[["limit_vanishing_epsilon", "remainder_bound", "remainder_bound_exponential"]].eq("differs").any()) %>
We do not count the two corollaries that bound the remainder, which non-adaptive SGD would also satisfy. Nor do we count the claim, in the paper's Section 4.2, that the analysis covers $epsilon_t -> 0$. Our runs cannot tell that from a small constant $epsilon$, and Theorem G.1, to which the claim refers, needs a positive limit. The statement that the vanilla and sqrt-IPW intervals are valid is counted only as a limit; @recursion shows that they undercover at the paper's $t$.
<% endcall %>

<% set b5, b6 = rows("table-B5").pivot(index=["arm", "parameter"], columns="weight", values="published_se"), rows("table-B6").pivot(index=["arm", "parameter"], columns="weight", values="published_se") %>
<% set errors = b5.loc[1] %>
<% set constant = rows("fig-I1", policy="epsilon-greedy", measure="plugin_length").groupby("t").value %>
<% call finding("the evidence against two claims", (errors.ipw < errors.drop(columns="ipw").min(axis=1)).all() and constant.mean().iloc[0] > 1.1 * constant.mean().iloc[-1] and (constant.max() / constant.min()).max() < 1.02) %>
The two claims that we could not check are both in some doubt. The paper says that on the click log vanilla and sqrt-IPW have smaller standard errors than IPW. In its Tables B.5 and B.6 that holds for << (b5.vanilla < b5.ipw).sum() + (b6.vanilla < b6.ipw).sum() >> of the << b5 | length + b6 | length >> coefficients (<< (b5["sqrt-ipw"] < b5.ipw).sum() + (b6["sqrt-ipw"] < b6.ipw).sum() >> for sqrt-IPW), but IPW's are the smallest for all << errors | length >> of arm 1 in Table B.5. Its statement that in Figure I.1 the length under classical $epsilon$-greedy remains constant is ambiguous. Ours is constant across the gaps, but falls with $t$, from << constant.mean().iloc[0] | fixed(2) >> at << constant.mean().index[0] | count >> steps to << constant.mean().iloc[-1] | fixed(2) >> at << constant.mean().index[-1] | count >>. Without the image we cannot tell which is meant.
<% endcall %>

<% set median_ratio = rows("extra-coverage", table="B1", weight="ipw", t=T).paper_length_ratio %>
<% set classical = rows("extra-theory-equal-arms", key="epsilon_greedy_coverage") %>
<% call finding("the claims' conditions", median_ratio.max() < row("scorecard", key="ipw_wider").ours and classical.value.min() > s.level - 0.02 and verdict.classical_equal_arms != "differs") %>
Three verdicts need their conditions. IPW's interval is much wider than its oracle's only in the mean, which a few replications dominate even though we cap each ratio at 20; each arm's median ratio is << median_ratio | span(1) >>. Classical $epsilon$-greedy loses coverage between equal arms with uncentred features: at mean 1 and the paper's $epsilon$ it covers << rows("extra-uncentred-controls", model="degenerate", mean=1, control="classical ε-greedy").value | span(2) >> after a burn-in. In the paper's design it covers << classical.value | span(2) >>, although its errors are up to << rows("extra-theory-equal-arms", key="epsilon_greedy_distance").value.max() | fixed(2) >> from the normal limit.
<% endcall %>
<% call finding("adaptivity", line.slope.linear_random_vanilla - line.slope.linear_random_uniform < 0.5 * (line.slope.linear_truth_vanilla - line.slope.linear_truth_uniform) and nearest.slope < line.slope.quantile_truth_uniform and s.alpha == 0.8) %>
And the claim that adaptivity slows the remainder compares two upper bounds, which at $alpha = 0.8$ have the same order: the classical bound, the paper's (16), is also $t^(-1\/5)$ there. We compare simulated slopes instead, at $alpha = 0.7$ and 0.8 and from a start at $theta^*$. So that verdict holds at finite $t$, where a larger constant also flattens the slope. From the tables' start the effect nearly vanishes (<< line.slope.linear_random_vanilla | fixed >> against << line.slope.linear_random_uniform | fixed >> under uniform play), and with the quantile loss it is reversed (@remainder).
<% endcall %>

== Why the intervals undercover <recursion>

<% set worst = cells[cells["item"].str.match("B4 degenerate ipw .* oracle_coverage")] %>
<% call finding("the undercoverage", undercovers) %>
In the linear model the << level >> plug-in intervals cover << vanilla.paper_coverage | span >> with vanilla weights, and << ipw.paper_coverage | span >> with IPW under modified $epsilon$-greedy. The paper reports similar numbers, and calls the vanilla and sqrt-IPW intervals valid. Its lowest coverages, for IPW and the quantile loss with equal arms, are << worst.published.astype("float") | span(2) >>, and ours are << worst.ours | span(2) >>. The shortfall is thus no failure to replicate, and for vanilla weights it can be explained.
<% endcall %>

Each of the three policies satisfies $P(a | x) + P(a | #h(0pt) class("unary", -) x) = 1$, whatever $theta$ is. With centred normal contexts, an arm therefore sees any even function of $X$ with probability $1\/2$. With vanilla weights, one coordinate $delta_t$ of $theta_t - theta^*$ then has mean zero, and its variance $v_t$ and covariances follow exactly from (@update):
$ v_t = v_(t-1) (1 - eta_t + (p + 2)/2 eta_t^2) + sigma^2/2 eta_t^2, quad "Cov"(delta_t, delta_s) = v_s product_(k=s+1)^t (1 - eta_k/2). $ <moments>
Here $v_0$ is the variance of the start. Summing gives the variance of $bar(theta)_t$. Also $H = I\/2$, and a diagonal entry of $hat(S)$ has mean $(2t)^(-1) sum_(s < t) (sigma^2 + (p + 2) v_s)$. Taking $bar(theta)_t$ to be normal, and $hat(H)$ and $hat(S)$ to be at their means, gives the coverage and the length without simulation.

#figure(image("extra-undercoverage-figure.pdf", width: 100%), caption: [Coverage and length of the vanilla plug-in interval. Lines follow from (@moments), and points are simulated, with Monte Carlo standard errors. Above: the settings of the tables, with the published means of Tables B.1–B.3. Below: one setting changed at a time.]) <formula>

<% set at_T = formula[formula.t == T].set_index("key") %>
<% call finding("the formula", formula_holds and start_dominates and at_T.formula_coverage.no_start > base.formula_coverage) %>
At the tables' two horizons, this formula is within << formula_miss.max() | fixed >> of the simulated coverage in every setting of @formula. At $t = << T | count >>$ it gives << base.formula_coverage | fixed >>, where the two arms of Table B.1 average << base.B1_coverage | fixed >>. The variance of $bar(theta)_t$ is then << base.variance_ratio | fixed(2) >> times its limit: the noise contributes << base.noise_part | fixed(2) >> and the start << base.start_part | fixed(2) >>. The plug-in estimate is only << base.plugin_ratio | fixed(2) >> times the limit, so it misses most of the start's part. From a start at $theta^*$ the coverage would be << at_T.formula_coverage.no_start | fixed >>. With half of $eta$ it would be << at_T.formula_coverage.half_eta | fixed >>, and with twice $eta$, << at_T.formula_coverage.double_eta | fixed >>. This explanation depends on our start and step size, whose defaults were fitted to these same cells.
<% endcall %>

<% set at_T0 = row("extra-undercoverage-figure", key="baseline", t=T0) %>
<% call finding("Table B.3", verdict.b3_inconsistent == "agrees") %>
Neither the policy nor the gap appears in (@moments). Under any common step size and start distribution of this form, Table B.3 must therefore repeat the vanilla lengths of Tables B.1 and B.2. At $t = << T | count >>$ it does (<< base.B3_length | fixed >> and << base.B1_length | fixed >>), but at $t = << T0 | count >>$ it has << at_T0.B3_length | fixed >> where Table B.1 has << at_T0.B1_length | fixed >>, which is far beyond rounding and noise. A mislabelled horizon would explain this. Another start would only if it also differed between the two horizons, since the excess over the oracle's length falls with $t$. Only the authors can say.
<% endcall %>

== A burn-in, and the step size <step-size>

A _burn-in_ leaves the early iterates out of $bar(theta)_t$, $hat(H)$ and $hat(S)$.
<% if s.extras.burn_in == "auto" %>
Ours ends at the largest of 100, 150, 200, 300, 400, 600, … steps that is at most $t\/8$, which can be done online and causes the sawtooth in @formula.
<% endif %>
<% call finding("the burn-in", burn_in_helps) %>
It raises the coverage to << linear.our_coverage | span >> over all the linear cells, IPW included. With vanilla weights the median length is << vanilla.our_length_ratio | span(2) >> times the oracle's.
<% endcall %>

<% call finding("uncentred features", step_size_decides and controls[0, "η cut to give the η·λ of mean 0.5"] < shifted.value and controls[0.5, "sqrt-IPW weights"] > shifted.value + 0.1 and controls[1, "none"] < controls[1, "a start at θ*"] < s.level - 0.05) %>
The burn-in works only if the start is forgotten by its end. An arm's starting error shrinks by about $exp(-lambda sum_s eta_s)$, where $lambda$ is the least eigenvalue of its $H$, so at a given $t$ the product $eta lambda$ matters. In the paper's design $lambda = 1\/2$. If every feature has mean 0.5, arm 1 is the better one for only << (100 * normal_cdf(-0.5 * s.dimension ** 0.5)) | count >>% of contexts, and its $lambda$ is << shifted.eigenvalue | fixed >>. Its coverage after the burn-in is then << shifted.value | fixed(2) >> at $t = << T | count >>$. It returns to << controls[0.5, "4 times the η"] | fixed(2) >> at four times $eta$, and to << controls[0.5, "sqrt-IPW weights"] | fixed(2) >> with sqrt-IPW weights, which raise $lambda$. Centred features with as small an $eta lambda$ cover only << controls[0, "η cut to give the η·λ of mean 0.5"] | fixed(2) >>. At mean 1 the coverage is << controls[1, "none"] | fixed(2) >>, and << controls[1, "4 times the η"] | fixed(2) >> at four times $eta$. There the start is not the whole cause, since even from $theta^*$ it is << controls[1, "a start at θ*"] | fixed(2) >>.
<% endcall %>

<% if is_ours("step-size") %>
<% set sizes, unstable_points = rows("extra-step-size", burn_in="auto"), (rows("extra-step-size").blown_up > 0).sum() %>
<% set quiet, curve = sizes[sizes.setting.isin(["paper's design", "feature mean 0.5", "six arms"])], sizes.set_index(["setting", "eta"]).coverage %>
<% set enough, six, clicks = quiet.query("product >= 0.5 and blown_up == 0"), curve["six arms"], curve["50% clicks"] %>
<% set noisy, uniform, unstable = curve["σ = 2"], curve["σ = 2, uniform play"], row("extra-step-size", setting="feature mean 0.5", eta=20, burn_in="auto") %>
#figure(image("extra-step-size.pdf", width: 100%), caption: [Coverage of the vanilla plug-in interval for the worst arm at $t = << sizes.t.max() | count >>$, as $eta$ varies. $lambda$ is the least eigenvalue of any arm's limiting $H$. Clicks are binary rewards under the logistic loss, and $sigma = 2$ is their design with the squared loss.<% if is_ours("repair") %> @designs has the designs.<% endif %> Bars are two Monte Carlo errors, from << sizes.replications.max() | count >> replications. At << unstable_points >> of the points some diverged, and they are included.]) <product>

<% call finding("the step size", enough.coverage.min() > s.level - 0.025 - 3 * enough.mcse.max() and quiet[quiet["product"] < 0.2].coverage.max() < s.level - 0.1 and clicks.iloc[-1] < clicks.max() - 0.1 and noisy[20] < uniform[20] - 0.1 and unstable.blown_up > 0) %>
@product shows that this is one finding, which extends to more arms. With $sigma = << s.sigma >>$ and a burn-in, all three designs cover << enough.coverage | span(2) >> once $eta lambda >= 0.5$, if the steps are stable. Six arms, for example, cover << six[2.5] | fixed(2) >> at $eta = 2.5$ and << six[10] | fixed(2) >> at $eta = 10$. The curves do not coincide, so the product is only a guide, and its threshold depends on $t$.

A larger step is not always better. At feature mean 0.5 the usable range is narrow: with $eta = 20$, << unstable.blown_up | count >> of << unstable.replications | count >> replications diverge. With clicks the coverage peaks at << clicks.max() | fixed(2) >>, for $eta = << clicks.idxmax() | plain >>$, and falls to << clicks.iloc[-1] | fixed(2) >> at $eta = << clicks.index[-1] | plain >>$. That is not peculiar to the logistic loss. With the squared loss and $sigma = 2$, the same design covers << noisy[20] | fixed(2) >> at $eta = 20$, but << uniform[20] | fixed(2) >> under uniform play, so there the fall needs adaptive play.
<% endcall %>
<% endif %>

<% if is_ours("intervals") %>
<% set methods = rows("study-intervals", arm="all", loss="linear") %>
<% set whole = methods[methods.burn_in != "auto"].set_index("measure").value %>
<% call finding("other intervals", whole.plugin_coverage < s.level - 0.05 and whole.bootstrap_coverage < s.level - 0.05 and whole.random_scaling_coverage > s.level - 0.03 and whole.batch_means_coverage > s.level - 0.03 and whole.random_scaling_length > 1.5 * whole.oracle_length) %>
Other intervals around $bar(theta)_t$ absorb the start only by being long. With three features, $t = << methods.t.max() | count >>$ and no burn-in, the plug-in covers << whole.plugin_coverage | fixed(2) >> and an online bootstrap (Fang et al., 2018) << whole.bootstrap_coverage | fixed(2) >>. Random scaling (Lee et al., 2022) covers << whole.random_scaling_coverage | fixed(2) >> and batch means (Chen et al., 2020) << whole.batch_means_coverage | fixed(2) >>, at << (whole.random_scaling_length / whole.oracle_length) | fixed(1) >> and << (whole.batch_means_length / whole.oracle_length) | fixed(1) >> times the oracle's length. After a burn-in the four cover << methods.query("burn_in == 'auto' and measure in ['plugin_coverage', 'bootstrap_coverage', 'random_scaling_coverage', 'batch_means_coverage']").value | span(2) >>. Our batch means and bootstrap are variants: both use Student's $t$, on a few batches and, like Lam and Wang (2023), on a few copies. The published methods may behave differently.
<% endcall %>
<% endif %>

== The Bahadur remainder

Figure B.11 fits the line $y = << paper.PUBLISHED_SLOPE | fixed(2) >> x + << paper.PUBLISHED_INTERCEPT >>$ to the mean size of $R_t$ against $t$, from << (s.steps.remainder_fit[0] / 1e6) >> to << (s.steps.remainder_fit[-1] / 1e6) >> million, on logarithmic axes. The paper cites it as the simulation that corresponds to the rate $t^(-1\/5)$ for linear regression. It does not state the weight, the gap, the start or the norm. We reverse the sign of $W$ (@corrections), and take natural logarithms and the Euclidean norm, so that the line's level is << nearest.published_level | fixed(2) >> at $t = << nearest.t | count >>$.

<% call finding("Figure B.11", b11_differs) %>
With the linear loss and the tables' gap we do not reproduce it. From the tables' start the slope is << line.slope.linear_random_vanilla | fixed >> and the level << line.level.linear_random_vanilla | fixed >>; from $theta^*$ they are << line.slope.linear_truth_vanilla | fixed >> ± << line.slope_mcse.linear_truth_vanilla | fixed >> and << line.level.linear_truth_vanilla | fixed >>.
<% endcall %>
The size of $R_t$ follows from (@moments). With vanilla weights, the noise of step $i$ enters $t bar(theta)_t$ with the factor $q_i = eta_i sum_(k=i)^(t-1) product_(j=i+1)^k (1 - eta_j\/2)$, and the start with $q_0 = sum_(k<t) product_(j<=k) (1 - eta_j\/2)$. With $chevron.l dot chevron.r$ the mean over $i$,
$ (E norm(R_t)^2)/(2p) approx underbrace((v_0 q_0^2)/(2 sigma^2 t), "start") + underbrace((2p + 3)/(8 sigma^2) chevron.l q_i^2 v_(i-1) chevron.r, "random Hessian") + underbrace(1/2 chevron.l q_i^2 m_(i-1) chevron.r, "differing actions") + underbrace((1/2 chevron.l q_i^2 chevron.r^(1\/2) - 1)^2, "finite-"t" covariance"). $ <size>
The paper splits $R_t$ into $R_1, dots, R_4$. The first term is its $R_2$, the last its $R_4$, and the other two make up its $R_1$; its $R_3$ is zero here. Here $m_i$ is the probability that the action differs from that of the policy at $theta^*$. It is $1 - epsilon$ times the mean angle between the estimated and the true difference of the arms, over 180°. For normal errors that angle is about $(2 v_i)^(1\/2) E chi_(p-1)$ over the gap, in radians; we cap it at 90°, and take 90° while the modified policy still plays evenly, until $i^(-alpha\/4)$ is below the gap.

#figure(image("extra-remainder-formula.pdf", width: 100%), caption: [The remainder and its parts by (@size), as root mean square norms, with the simulated mean norm. The loss is linear and the weights vanilla. Nothing is fitted.]) <remainder-parts>

<% call finding("the remainder's formula", remainder_formula_holds and actions_support) %>
For the same two starts the formula gives slopes of << line.formula_slope.linear_random_vanilla | fixed >> and << line.formula_slope.linear_truth_vanilla | fixed >>, and root mean square levels of << line.formula_level.linear_random_vanilla | fixed >> and << line.formula_level.linear_truth_vanilla | fixed >> (@remainder-parts). Under uniform play from $theta^*$, where no action differs, it gives a level of << line.formula_level.linear_truth_uniform | fixed >> and the simulation << line.level.linear_truth_uniform | fixed >>. The part from differing actions is of order $t^(-alpha\/4)$ by construction, and has slope << parts.actions_slope | fixed >>. So the agreement supports the paper's rate, which the faster parts still steepen at these $t$. But $R_4$, which is not adaptive, is of order $t^(alpha - 1)$ and has slope << parts.covariance_slope | fixed >>; the part from differing actions is << (parts.formula_actions / parts.formula_covariance) | fixed(1) >> times as large. By this formula adaptivity slows the rate only for $alpha < 0.8$, and at 0.8 it enlarges the constant.
<% endcall %>
<% set small = line.loc["linear_small_gap_vanilla"] %>
<% call finding("the formula's limits", (small.formula_level / small.level - 1) | abs < 0.15) %>
The formula omits the parts' correlations, and takes the errors to be small beside the gap. At << small.model >> its slope and level are << small.formula_slope | fixed >> and << small.formula_level | fixed >>, against << small.slope | fixed >> ± << small.slope_mcse | fixed >> and << small.level | fixed >>; we did not test smaller gaps. It does not apply to equal arms, uncentred features, other weights or the quantile loss.
<% endcall %>

#figure(image("extra-remainder-figure.pdf", width: 100%), caption: [The slope and level of the remainder under each reading of Figure B.11, and under uniform play, which is not adaptive. Bars are two Monte Carlo standard errors. The vertical lines are the published values.]) <remainder>

<% set control, weighted = line.loc["quantile_truth_uniform"], line.loc["linear_small_gap_ipw"] %>
<% call finding("the quantile loss", quantile_is_near and (control.slope - control.published_slope) | abs < 0.03 + 2 * control.slope_mcse and weighted.level > 0.6 * weighted.published_level) %>
Other readings come much closer to the published level (@remainder). From $theta^*$, the linear loss with IPW at << weighted.model >> has level << weighted.level | fixed(2) >>, though its slope is << weighted.slope | fixed >> ± << weighted.slope_mcse | fixed >>. The quantile loss has level << nearest.level | fixed(2) >> and slope << nearest.slope | fixed >> ± << nearest.slope_mcse | fixed >>. The check loss has such a slope even under uniform play (<< control.slope | fixed >> ± << control.slope_mcse | fixed >>). Theorem 3.2 does not cover it, because its $E norm(nabla ell(theta) - nabla ell(theta^*))^2$ is of order $norm(theta - theta^*)$ and not its square, which gives $t^(-alpha\/4)$ without adaptivity. These readings were chosen with the line in view, after about 300 exploratory ones that the workflow does not repeat, so they show only that the figure does not identify its settings.
<% endcall %>

== Errors in the formulas <corrections>

<% set erratum = rows("extra-theory-errata").set_index("key") %>
<% macro checked(key) %>
<% set found = erratum.loc[key] %>
[<< found.paper | fixed >>], [<< found.ours | fixed >>], [<< found.monte_carlo | fixed(4) >> ± << found.mcse | fixed(4) >>],
<% endmacro %>
<% call finding("the errata", (errata.verdict == "differs").all() and (erratum.verdict == "differs").all()) %>
@errata lists the errors that we met while implementing the theory. In each, a Monte Carlo estimate made without either formula rejects the paper's value. None affects the paper's tables, which have context mean $mu = 0$.

One further point bears on a stated conclusion. Corollary 4.7 claims a lower bound that matches the upper bound $t^(-1\/5)$. Section F.1 proves only $E norm(R_1)^2 >= C t^(-1\/2)$, which is the order $t^(-1\/4)$. The proof reaches $E norm(R_1)^2 >= C t^(-1) sum_i E abs(P(theta_i - theta^*))$ for a projection $P$, and then loses the rate. This step can probably be repaired: (@moments) gives $v_i tilde sigma^2 eta_i \/ 2$, and with the fourth moment that Section F supplies, each term is of order $i^(-alpha\/2)$. That gives the claimed $t^(-alpha\/4)$, as in (@size). A bound on $R_1$ alone would still not bound the whole remainder, since $R_4$'s bound has the same order at $alpha = 4\/5$.

#figure(
  ruled((auto, 1fr, auto, auto, auto), ([Where], [Correction, and the quantity checked], [Paper], [Ours], [Monte Carlo]),
    [Theorem 4.3], [$G_0 = Phi(a)(I + mu mu^top) + phi.alt(a)(mu nu^top + nu mu^top - a nu nu^top)$; the printed form needs $mu parallel nu$. An entry of $G_0$.], << checked("half_moment") | safe >>
    [Section D.3], [Unless $mu parallel nu$, $G_0$ and $G_1$ then have no common eigenbasis, and the eigenvalues change. The largest of $Sigma\/sigma^2$.], << checked("eigendecomposition_eigenvalue") | safe >>
    [Section D.3], [In its constant $c_4$, the terms in $a phi.alt(a)$ need the opposite signs. The variance along $nu$, over $sigma^2$.], << checked("c4_signs") | safe >>
    [Remark 4.4], [The constant adds up both regimes of the policy, and halves the even one's. The loss at $theta^*$, over $sigma^2$.], << checked("loss_constant_unequal") | safe >>
    [Theorem 3.2], [$W$ needs a minus sign. Its correlation with the error.], << checked("sign_of_w") | safe >>
    [Lemma J.1], [The gradient lacks a factor $1\/norm(theta)$. One of its entries.], << checked("lemma_j1") | safe >>
  ),
  caption: [Errors in the paper's formulas. For $X tilde cal(N)(mu, I)$, $nu$ is the unit vector along $theta_([0])^* - theta_([1])^*$, $a = mu^top nu$, $Phi$ and $phi.alt$ are the normal distribution and density functions, and $G_0$ and $G_1$ are the second moments of $X$ over the half-spaces where each arm is better. The supplement gives the point at which each is checked.],
) <errata>
<% endcall %>

= A repair <repair>

The plug-in already pays $O(p^2)$ a step for $hat(H)$. One more vector of length $p$ gives an estimate that does not carry the start. Linearise the gradient of row $s$ at a point $b_s$ that depends only on earlier rows, and solve the linearised estimating equation:
$ hat(theta) = hat(H)^(-1) hat(c), quad hat(c) = 1/t sum_s w_s (nabla^2 ell_s (b_s) b_s - nabla ell_s (b_s)), $ <linearised>
with $hat(H)$ and $hat(S)$ as in (@plugin), but evaluated at $b_s$. The interval is the plug-in's, centred on $hat(theta)$. A burn-in leaves its rows out of all three sums, and $t$ then counts the others. There are two choices of $b_s$.

The _one-step_ estimate takes the paper's iterate, $b_s = theta_(s-1)$. The run, its decisions and the interval's length are unchanged, and only the centre moves. For the squared loss it is exactly weighted least squares. For the logistic loss its error is of second order in the iterates' errors. The _Newton_ estimate takes for $b_s$ the running solution of (@linearised) over all earlier rows, with a ridge of << ridge >> on the sums towards $theta_0$, and the policy acts on it. So it has no step size. We renew $b_s$ about every $s\/16$ steps, and at least every 50. For the logistic loss, the sums behind $b_s$ give row $i$ the weight $i\/s$, so that the first linearisations fade.

Neither idea is new. They are Le Cam's (1956) one-step estimator, recursive least squares, and the stochastic Newton algorithm of Bercu, Godichon and Portier (2020); Han et al. (2024) debias SGD in a related way. We have simulations, and no proof under adaptive sampling. Neither applies to the check loss, which has no Hessian.

<% if is_ours("repair") %>
<% set usual, chosen = theirs[theirs.step_size == "usual"].set_index("setting"), theirs[theirs.step_size == "chosen"].set_index("setting") %>
<% set stepped = one_step[one_step.step_size == "chosen"].set_index("setting") %>
<% set stepped_usual = one_step[one_step.step_size == "usual"].set_index("setting").coverage %>
<% set raw, tied, seldom = "raw units", "equal arms, classical", ["5% clicks", "1% clicks"] %>
<% set features = {"feature mean 0.5": "normal, mean 0.5", "Yahoo-like": "1, shares", raw: "1, age, spend"} %>
#figure(
  ruled(6, inset: (x: 3pt, y: 2.4pt), ([Setting], [Arms' coefficients], [Features], [Loss], [Policy, $epsilon$], [Chosen $eta$]),
<% for grid in s.studies.repair.vary if grid.method[0] == "sgd" %>
<% set name, theta = grid.theta.items() | first %>
    [<< name >>], [<% if not theta %>as in @settings<% elif theta | length > 2 %>$plus.minus e_1, plus.minus e_2, plus.minus e_3$<% else %><% for arm in theta %>(<< arm | join(", ") | replace("-", "−") >>)<% if loop.first %><% if arm | length > 3 %> \ <% else %>, <% endif %><% endif %><% endfor %><% endif %>], [<< features.get(name, "1, normal" if "intercept" in grid else "normal") >>], [<< "logistic" if "loss" in grid else "squared" >>], [<< "classical" if "policy" in grid else "modified" >>, << grid.get("epsilon", [s.epsilon])[0] >>], [<< chosen.eta[name] | plain >>],
<% endfor %>
  ),
  caption: [The settings of @repaired. Clicks are binary rewards. The Yahoo-like coefficients are from Table B.5, and its shares are four of five from a Dirichlet(0.25). Age is uniform on 18 to 90, and log spend is $cal(N)(5, 1)$. Among six arms, the modified policy plays evenly those within its threshold of the best. The logistic settings and the raw units start at zero, and the others as in @settings. In a pilot on other draws, the chosen $eta$ gave the plug-in its best coverage among the step sizes within 1.5 times the least error. The settings with one better arm were added, as harder cases, after we saw the others' results.],
) <designs>

#figure(image("extra-repair.pdf", width: 100%), caption: [The paper's plug-in interval, one-step and Newton at $t = << repair.t.max() | count >>$, with vanilla weights and after a burn-in. Bars are two Monte Carlo errors, from << repair.replications.max() | count >> replications. The least of several noisy coverages is biased slightly down. Lengths are medians of the mean over all arms, and an arrow marks one beyond the axis.]) <repaired>

<% call finding("the repair", repair_holds and chosen.coverage.drop([raw, tied]).min() > s.level - 0.15 - margin and chosen.coverage[[raw, tied]].max() < 0.6 and stepped.coverage.drop(hardest).min() > s.level - 0.025 - margin) %>
@repaired compares the three in the << newton | length >> settings of @designs. With $eta = << usual.eta.iloc[0] >>$ the plug-in covers less than 0.9 in << (usual.coverage < 0.9).sum() >> of them, but that $eta$ is our fit to the linear tables, and not the authors' advice. With the chosen $eta$ it covers << chosen.coverage.drop([raw, tied]) | span(2) >> in all but two. Those are features in raw units (<< chosen.coverage[raw] | fixed(2) >>), which one would standardise first, and equal arms under the classical policy (<< chosen.coverage[tied] | fixed(2) >>), which the paper warns against; unlike its degenerate model, ours has an intercept. So the repair mostly spares a choice of $eta$, which we made with a known truth. Apart from the clicks with $epsilon = 0.02$, Newton covers << newton.coverage.drop(hardest) | span >>, and none of its replications diverged. One-step, with the chosen $eta$, covers << stepped.coverage.drop([raw, hardest]) | span(2) >> there, apart from the raw units. Newton's regret, the reward lost against the best arm, is at most << (newton.regret / chosen.regret).max() | fixed(2) >> times that of SGD with the chosen $eta$.
<% endcall %>

<% set unburnt = row("extra-repair", setting="1% clicks", method="newton", burn_in="0") %>
<% call finding("the repair's failures", repair_holds and unburnt.coverage < newton.coverage[rare[0]] - 0.05 and stepped_usual[seldom].max() < 0.6 and usual.blown_up[raw] == usual.replications[raw] and stepped.coverage[raw] > 0.99) %>
_Where it fails._ Both methods need enough clicks on each arm. With 1% clicks and one arm that is always better, Newton covers << newton.coverage[rare[1]] | fixed(2) >> at $epsilon = 0.2$, but << newton.coverage[hardest] | fixed(2) >> at the paper's $epsilon = 0.02$, with << newton.blown_up[hardest] | int or "no" >> diverged replications. With the chosen $eta$ the plug-in covers << chosen.coverage[hardest] | fixed(2) >> there, and one-step << stepped.coverage[hardest] | fixed(2) >>. With rare clicks Newton also needs the burn-in, without which it covers << unburnt.coverage | fixed(2) >> at 1%. Its ridge matters too: our first choice, 1, undercovered, and we then chose among 1, 0.1 and 0.01 on other draws of these settings.

One-step needs iterates near the truth. With $eta = << usual.eta.iloc[0] >>$ it covers << stepped_usual[seldom[0]] | fixed(2) >> at 5% clicks and << stepped_usual[seldom[1]] | fixed(2) >> at 1%, and in raw units all << usual.blown_up[raw] | count >> replications diverge. With a stable $eta$ there, it always covers, at << (stepped.median_length[raw] / newton.median_length[raw]) | fixed(0) >> times Newton's length. Between equal arms under the classical policy we expect no normal limit. Newton covers << newton.coverage[tied] | fixed(3) >> there, at << (newton.median_length[tied] / stepped.median_length[tied]) | fixed(1) >> times the length of one-step with the chosen $eta$.
<% endcall %>
<% endif %>

= Discussion

<% call finding("the tables", tables_hold and weights_hold and verdict.coverage_in_the_limit != "differs") %>
The paper's central claims survive replication. Its limit describes the simulations once the start is forgotten, its tables, except half of Table B.3, can be reproduced from its text and a few fitted settings, and under constant noise unweighted SGD has the least limiting variance.
<% endcall %>
<% call finding("the practical limits", undercovers and start_dominates and burn_in_helps and step_size_decides) %>
The practical weakness is the transient. The theory bounds it, as $R_2$, but the plug-in estimates only the limiting variance. If the step size is too small for some arm, its interval can be badly wrong even after << T | count >> steps. With noisy rewards a large step size fails too.
<% endcall %>

<% if is_ours("repair") %>
<% call finding("the repair", repair_holds) %>
_What to use._ For the squared or logistic loss we recommend the Newton estimate with a burn-in. To keep the paper's learner, centre its interval on the one-step estimate, again after a burn-in. That still needs a suitable $eta$, and neither is reliable for an arm with very few clicks. To keep its interval too, use a burn-in, and choose $eta$ by simulating a design like yours: under either loss it can be too small or too large. If the rows can be stored, an offline fit is simpler, though it too needs the policy to settle.
<% endcall %>
<% endif %>

Our study has limits. The settings are fitted and may differ from the authors'. We saw none of the revised version's figures. The thresholds for claims are ours.
<% if s.yahoo %>
<% set clicks = rows("scorecard", kind="yahoo") %>
Of << clicks | length >> comparisons with its results on the Yahoo click log, << (clicks.verdict == "agrees").sum() >> agree and << (clicks.verdict == "differs").sum() >> differ, with a step size that the paper does not state.
<% else %>
The Yahoo click log is licensed and we did not have it, so Tables B.5 and B.6 are not checked; the supplement runs that analysis on a synthetic stand-in.
<% endif %>
The authors could settle the open points by stating $eta$, $theta_0$ and $theta^*$, the horizons behind Table B.3, and the settings behind Figure B.11.
<% endif %>

#heading(numbering: none)[Code and data]

The banditsgd project, under the MIT licence, makes this article, its supplement and every exhibit with one command, #text(font: "DejaVu Sans Mono", size: 0.8em)[<< s.variant.command(entry="") >>]. Each exhibit's numbers are in a CSV file beside it, and `record.json` names the commit, the packages and the machine. The article reads its results from those files; the pilots for $eta$ and the ridge are scripts in `benchmarks/`. A passage that states a result is printed only if the run meets its condition.

#heading(numbering: none)[References]

#set text(9pt)
#set par(hanging-indent: 1.5em, spacing: 0.6em, justify: false)
Bercu, B., Godichon, A. and Portier, B. (2020). An efficient stochastic Newton algorithm for parameter estimation in logistic regressions. _SIAM Journal on Control and Optimization_ 58(1), 348–367.

Chang, X., Chen, X., Lai, Z., Li, H., Liu, Z. and Zhang, Y. Online statistical inference for contextual bandits via stochastic gradient descent. arXiv:2212.14883, revised version.

Chen, H., Lu, W. and Song, R. (2021). Statistical inference for online decision making via stochastic gradient descent. _Journal of the American Statistical Association_ 116(534), 708–719.

Chen, X., Lai, Z., Li, H. and Zhang, Y. (2022). Online statistical inference for contextual bandits via stochastic gradient descent. arXiv:2212.14883, first version.

Chen, X., Lee, J. D., Tong, X. T. and Zhang, Y. (2020). Statistical inference for model parameters in stochastic gradient descent. _Annals of Statistics_ 48(1), 251–273.

Fang, Y., Xu, J. and Yang, L. (2018). Online bootstrap confidence intervals for the stochastic gradient descent estimator. _Journal of Machine Learning Research_ 19(1), 3053–3073.

Han, R., Luo, L., Lin, Y. and Huang, J. (2024). Online inference with debiased stochastic gradient descent. _Biometrika_ 111(1), 93–108.

Lam, H. and Wang, Z. (2023). Resampling stochastic gradient descent cheaply for efficient uncertainty quantification. arXiv:2310.11065.

Le Cam, L. (1956). On the asymptotic theory of estimation and testing hypotheses. _Proceedings of the Third Berkeley Symposium on Mathematical Statistics and Probability_ 1, 129–156.

Lee, S., Liao, Y., Seo, M. H. and Shin, Y. (2022). Fast and robust online inference with stochastic gradient descent via random scaling. _AAAI Conference on Artificial Intelligence_.

Polyak, B. T. and Juditsky, A. B. (1992). Acceleration of stochastic approximation by averaging. _SIAM Journal on Control and Optimization_ 30(4), 838–855.

Zhang, K., Janson, L. and Murphy, S. (2021). Statistical inference with M-estimators on adaptively collected data. _Neural Information Processing Systems_.
