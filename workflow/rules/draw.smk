"""A rule for each of the paper's 17 figures and 6 tables, in its order. The rule's name is the target.

`table="B1"` selects the rows that the paper's table has (`published.TABLES`). `show_published` says whether a caption
may quote the paper. `topic` only places the exhibit in the supplement.
"""

from banditsgd.replication.draw import curves, heatmaps, histograms, logs, remainder, tables

CLICK_LOG = "Click log" if SETTINGS.yahoo else "Synthetic stand-in for the click log"


rule:
    name: "fig-1"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-1-linear-histograms")
    params:
        draw(
            histograms.by_weight,
            "Linear regression, non-degenerate model: scaled errors",
            topic="linear",
            group="greedy",
            model="non-degenerate",
            statistic="raw",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-1.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-2"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-2-linear-degenerate-histograms")
    params:
        draw(
            histograms.by_weight,
            "Linear regression, degenerate model: scaled errors",
            topic="linear",
            group="greedy",
            model="degenerate",
            statistic="raw",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-2.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-3"
    input: sweep=f"{RESULTS}/sweep.pickle"
    output: **figure("fig-3-near-degenerate-heatmaps")
    params:
        draw(
            heatmaps.heatmaps,
            "Classical and modified ε-greedy when the arms are close",
            topic="near-degenerate",
            gaps=SETTINGS.heatmap_gaps.near,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-3.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-4"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-4-approach-to-normal")
    params:
        draw(
            histograms.over_time,
            "The scaled error approaches its normal limit",
            topic="linear",
            times=SETTINGS.steps.transition,
        ),
    log: f"{LOGS}/fig-4.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B1"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B1-linear-studentized")
    params:
        draw(
            histograms.by_weight,
            "Linear regression, non-degenerate model: studentized errors",
            topic="linear",
            group="greedy",
            model="non-degenerate",
            statistic="studentized",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B1.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B2"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B2-linear-degenerate-studentized")
    params:
        draw(
            histograms.by_weight,
            "Linear regression, degenerate model: studentized errors",
            topic="linear",
            group="greedy",
            model="degenerate",
            statistic="studentized",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B2.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B3"
    input: samples=f"{RESULTS}/quantile-samples.pickle"
    output: **figure("fig-B3-quantile-early-histograms")
    params:
        draw(
            histograms.by_weight,
            "Quantile regression, non-degenerate model: scaled errors, early",
            topic="quantile",
            group="greedy",
            model="non-degenerate",
            statistic="raw",
            early=True,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B3.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B4"
    input: samples=f"{RESULTS}/quantile-samples.pickle"
    output: **figure("fig-B4-quantile-histograms")
    params:
        draw(
            histograms.by_weight,
            "Quantile regression, non-degenerate model: scaled errors",
            topic="quantile",
            group="greedy",
            model="non-degenerate",
            statistic="raw",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B4.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B5"
    input: samples=f"{RESULTS}/quantile-samples.pickle"
    output: **figure("fig-B5-quantile-degenerate-histograms")
    params:
        draw(
            histograms.by_weight,
            "Quantile regression, degenerate model: scaled errors, early",
            topic="quantile",
            group="greedy",
            model="degenerate",
            statistic="raw",
            early=True,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B5.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B6"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B6-exponential-histograms")
    params:
        draw(
            histograms.by_weight,
            "Exponential policy, non-degenerate model: scaled errors",
            topic="exponential",
            group="exponential",
            model="non-degenerate",
            statistic="raw",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B6.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B7"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B7-exponential-studentized")
    params:
        draw(
            histograms.by_weight,
            "Exponential policy, non-degenerate model: studentized errors",
            topic="exponential",
            group="exponential",
            model="non-degenerate",
            statistic="studentized",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B7.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B8"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B8-exponential-degenerate-histograms")
    params:
        draw(
            histograms.by_weight,
            "Exponential policy, degenerate model: scaled errors",
            topic="exponential",
            group="exponential",
            model="degenerate",
            statistic="raw",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B8.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B9"
    input: samples=f"{RESULTS}/linear-samples.pickle"
    output: **figure("fig-B9-exponential-degenerate-studentized")
    params:
        draw(
            histograms.by_weight,
            "Exponential policy, degenerate model: studentized errors",
            topic="exponential",
            group="exponential",
            model="degenerate",
            statistic="studentized",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B9.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B10"
    input: timing=f"{SHARED}/timing.pickle"
    output: **figure("fig-B10-running-time")
    params: draw(curves.running_time, "Running time of SGD and of the M-estimator", topic="timing")
    log: f"{LOGS}/fig-B10.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B11"
    input: found=f"{RESULTS}/remainder.pickle"
    output: **figure("fig-B11-bahadur-remainder")
    params:
        draw(
            remainder.remainder_slope,
            "The Bahadur remainder against t",
            topic="bahadur",
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-B11.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-B12"
    input: paths=f"{RESULTS}/early-steps.pickle"
    output: **figure("fig-B12-total-variation")
    params: draw(curves.total_variation, "Total variation distance in the degenerate model", topic="linear")
    log: f"{LOGS}/fig-B12.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B1"
    input:
        summary=f"{RESULTS}/linear.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **table("table-B1-linear")
    params: draw(tables.coverage_table, "Linear regression, non-degenerate model", topic="linear", table="B1")
    log: f"{LOGS}/table-B1.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B2"
    input:
        summary=f"{RESULTS}/linear.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **table("table-B2-linear-degenerate")
    params: draw(tables.coverage_table, "Linear regression, degenerate model", topic="linear", table="B2")
    log: f"{LOGS}/table-B2.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B3"
    input:
        summary=f"{RESULTS}/linear.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **table("table-B3-exponential")
    params:
        draw(tables.coverage_table, "Linear regression under the exponential policy", topic="exponential", table="B3"),
    log: f"{LOGS}/table-B3.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B4"
    input:
        summary=f"{RESULTS}/quantile.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **table("table-B4-quantile")
    params: draw(tables.coverage_table, "Quantile regression, oracle intervals", topic="quantile", table="B4")
    log: f"{LOGS}/table-B4.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B5"
    input:
        analysis=f"{SHARED}/log-yahoo-B5.pickle",
        published=f"{RESULTS}/published-yahoo.pickle",
    output: **table("table-B5-yahoo")
    params: draw(logs.yahoo_table, f"{CLICK_LOG}, more exploration", topic="yahoo", table="B5")
    log: f"{LOGS}/table-B5.log"
    run: execute(params, input, output, log)


rule:
    name: "table-B6"
    input:
        analysis=f"{SHARED}/log-yahoo-B6.pickle",
        published=f"{RESULTS}/published-yahoo.pickle",
    output: **table("table-B6-yahoo")
    params: draw(logs.yahoo_table, f"{CLICK_LOG}, less exploration", topic="yahoo", table="B6")
    log: f"{LOGS}/table-B6.log"
    run: execute(params, input, output, log)


rule:
    name: "fig-I1"
    input: sweep=f"{RESULTS}/sweep.pickle"
    output: **figure("fig-I1-regime-change-heatmaps")
    params:
        draw(
            heatmaps.heatmaps,
            "The modified policy changes regime at a time that depends on the gap",
            topic="near-degenerate",
            gaps=SETTINGS.heatmap_gaps.far,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/fig-I1.log"
    run: execute(params, input, output, log)
