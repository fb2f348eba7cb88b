"""Every figure and table, in the paper's order. The rules, the report and the docs all read this list."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

PAPER, LOGS, EXTRAS = "The paper's figures and tables", "Logs", "Beyond the paper"


@dataclass(frozen=True)
class Item:
    """`maker` is `module.function` in this package; it gets the `sources` and then the `options`."""

    name: str
    slug: str
    title: str
    maker: str
    sources: tuple[str, ...]
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return f"{self.name}-{self.slug}".rstrip("-")

    @property
    def is_figure(self) -> bool:
        return self.maker.startswith("figures.")

    @property
    def suffixes(self) -> tuple[str, ...]:
        return ("png", "pdf", "csv") if self.is_figure else ("md", "tex", "csv")

    @property
    def section(self) -> str:
        return {"log": LOGS, "extra": EXTRAS}.get(self.name.partition("-")[0], PAPER)

    @property
    def heading(self) -> str:
        if self.section != PAPER:
            return self.title
        number = self.name.partition("-")[2]
        dotted = number if number.isdigit() else f"{number[0]}.{number[1:]}"
        return f"{'Figure' if self.is_figure else 'Table'} {dotted}. {self.title}"


def _histograms(number: str, kind: str, model: str, statistic: str = "raw", early: bool = False) -> Item:
    setting = "Exponential policy" if kind == "exponential" else f"{kind.capitalize()} regression"
    details = ["degenerate"] * (model == "degenerate") + ["early"] * early
    slug = "-".join([kind, *details, "histograms" if statistic == "raw" else statistic])
    title = (
        f"{setting}, {model} model: {'scaled' if statistic == 'raw' else statistic} errors{', early' * early}"
    )
    options = {
        "study": "exponential" if kind == "exponential" else "greedy",
        "model": model,
        "statistic": statistic,
        "early": early,
    }
    source = "quantile-samples" if kind == "quantile" else "linear-samples"
    return Item(f"fig-{number}", slug, title, "figures.histograms.by_weight", (source,), options)


def _coverage_table(table: str, slug: str, title: str, source: str) -> Item:
    return Item(
        f"table-{table}",
        slug,
        title,
        "tables.simulations.coverage_table",
        (source, "published-simulations"),
        {"table": table},
    )


def _yahoo_table(table: str, title: str) -> Item:
    return Item(
        f"table-{table}",
        "yahoo",
        title,
        "tables.logs.yahoo_table",
        (f"log-yahoo-{table}", "published-yahoo"),
        {"table": table},
    )


def _forest(log: str, title: str) -> Item:
    return Item(
        f"log-{log}-forest",
        "",
        f"{title}: SGD beside the offline fit",
        "figures.forests.forest",
        (f"log-{log}",),
    )


def catalogue(settings: dict[str, Any]) -> list[Item]:
    apart, equal = "non-degenerate", "degenerate"
    gaps, targets = settings["heatmap_gaps"], {"targets": settings["extras"]["targets"]}
    transition = {"times": list(settings["steps"]["transition"])}
    return [
        _histograms("1", "linear", apart),
        _histograms("2", "linear", equal),
        Item(
            "fig-3",
            "near-degenerate-heatmaps",
            "Classical and modified ε-greedy when the arms are close",
            "figures.heatmaps.heatmaps",
            ("sweep",),
            {"gaps": gaps["near"]},
        ),
        Item(
            "fig-4",
            "approach-to-normal",
            "The scaled error approaches its normal limit",
            "figures.histograms.over_time",
            ("linear-samples",),
            transition,
        ),
        _histograms("B1", "linear", apart, "studentized"),
        _histograms("B2", "linear", equal, "studentized"),
        _histograms("B3", "quantile", apart, early=True),
        _histograms("B4", "quantile", apart),
        _histograms("B5", "quantile", equal),
        _histograms("B6", "exponential", apart),
        _histograms("B7", "exponential", apart, "studentized"),
        _histograms("B8", "exponential", equal),
        _histograms("B9", "exponential", equal, "studentized"),
        Item(
            "fig-B10",
            "running-time",
            "Running time of SGD and of the M-estimator",
            "figures.curves.running_time",
            ("timing",),
        ),
        Item(
            "fig-B11",
            "bahadur-remainder",
            "The Bahadur remainder against t",
            "figures.curves.remainder_slope",
            ("remainder",),
        ),
        Item(
            "fig-B12",
            "total-variation",
            "Total variation distance in the degenerate model",
            "figures.curves.total_variation",
            ("linear-paths",),
        ),
        _coverage_table("B1", "linear", "Linear regression, non-degenerate model", "linear"),
        _coverage_table("B2", "linear-degenerate", "Linear regression, degenerate model", "linear"),
        _coverage_table("B3", "exponential", "Linear regression under the exponential policy", "linear"),
        _coverage_table("B4", "quantile", "Quantile regression, oracle intervals", "quantile"),
        _yahoo_table("B5", "Click log, more exploration"),
        _yahoo_table("B6", "Click log, less exploration"),
        Item(
            "fig-I1",
            "regime-change-heatmaps",
            "The modified policy changes regime at a time that depends on the gap",
            "figures.heatmaps.heatmaps",
            ("sweep",),
            {"gaps": gaps["far"]},
        ),
        *(_forest(f"yahoo-{table}", f"Click log of Table B.{table[1:]}") for table in ("B5", "B6")),
        *_log_items(settings["logs"]),
        Item(
            "extra-coverage",
            "",
            "The paper's intervals beside ours",
            "tables.simulations.comparison_table",
            ("linear", "quantile"),
            targets,
        ),
        Item(
            "extra-coverage-figure",
            "",
            "A burn-in brings coverage close to its nominal level",
            "figures.extras.coverage",
            ("linear", "quantile"),
            targets,
        ),
        Item(
            "extra-policies",
            "",
            "Coverage under Thompson sampling and decaying ε",
            "figures.extras.policies",
            ("sweep",),
            targets,
        ),
        Item(
            "extra-remainder-parts",
            "",
            "What the Bahadur remainder is made of",
            "figures.curves.remainder_parts",
            ("remainder",),
        ),
        Item(
            "extra-exploration",
            "",
            "What exploring costs, and what it buys",
            "figures.extras.exploration",
            ("sweep", "sweep-paths", "closed-form"),
        ),
    ]


def _log_items(logs: Iterable[str]) -> Iterable[Item]:
    for log in logs:
        yield Item(
            f"log-{log}-table", "", f"Log {log}: coefficients", "tables.logs.log_table", (f"log-{log}",)
        )
        yield _forest(log, f"Log {log}")
