import pandas as pd
import pytest
from checkout import SMOKE, settings
from small_run import STUDIES, call, job_of, run_of, source

from banditsgd.replication.aggregate.summaries import coverage
from banditsgd.replication.draw.recovery import recovered_claims, recovered_ranges
from banditsgd.replication.published import CELL, TABLES, table_rows
from banditsgd.replication.simulate import experiments


def tables_of(chosen):
    """The tables' own runs, cut to the study's replications so that the two must agree exactly."""
    studies = {"linear": experiments.linear(chosen), "quantile": experiments.quantile(chosen)}
    return {name: coverage(*run_of(study, STUDIES["fitted"].replications)) for name, study in studies.items()}


@pytest.mark.parametrize(
    ("change", "setting", "value"),
    [
        ({"eta": 2.25, "start_variance": 0.09}, "η and start variance", "(2.25, 0.09)"),
        ({"gap": 2.2}, "gap", "2.2"),
    ],
)
def test_tables_made_with_other_settings_are_traced_to_them(change, setting, value):
    theirs = tables_of(settings(scale="smoke", **change))
    cells = pd.concat(table_rows(table, theirs[name].rows) for table, (name, *_) in TABLES.items())
    cells = cells.assign(t=cells.t * SMOKE.shrink).merge(source("published-simulations")[CELL])
    published = cells[CELL].assign(published=cells.value, published_sd=cells.sd)
    found = call(job_of("recovery"), published=published, **tables_of(SMOKE))
    exact = found[found.misfit < 1e-3]
    assert {*zip(exact.setting, exact.value, exact.tables, strict=True)} >= {
        (setting, value, "B.1-B.3"),
        (setting, value, "B.4"),
    }
    assert (exact.tables == "B.1-B.3").sum() == 1


def test_the_ranges_count_only_what_fits():
    found, claims = source("recovery"), source("recovery-claims")
    fits = (found.factor == 1) | (found.setting == "η") & ((found.factor > 1) | (found.factor == 0.9))
    found = found.assign(misfit=2.0 - 1.5 * (fits & ((found.tables != "B.4") | (found.factor < 1.2))))
    turned = (claims.claim == claims.claim[0]) & (claims.factor == 1.1)
    claims = claims.assign(verdict=turned.map({True: "differs", False: "agrees"}))
    ranges = recovered_ranges(found, claims).data.set_index("setting").iloc[:, 2:]
    assert ranges.loc["η"].tolist() == [
        "2.25; 2.5 to 3, and perhaps above",
        "3 of 4",
        "0 of 2",
        f"1 of {claims.claim.nunique()}",
    ]
    assert ranges.loc["gap"].tolist() == ["2", "1 of 1", "0 of 4", "0 of 6"]
    assert ranges.loc["fixed start"].iloc[0] == "none"
    assert recovered_claims(found, claims).shown.differs.tolist() == [1] + [0] * 5
