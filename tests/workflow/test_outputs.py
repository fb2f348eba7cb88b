"""What one run of the DAG makes."""

import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from checkout import SMOKE
from matplotlib.image import imread
from small_run import call, job_of

from banditsgd import simulate
from banditsgd.replication.replay.stand_in import write_stand_in

FIGURES = ["1", "2", "3", "4", "I1", *(f"B{number}" for number in range(1, 13))]
TABLES = [f"B{number}" for number in range(1, 7)]


def only(checkout, pattern):
    (path,) = checkout.figures.glob(pattern)
    return path


@pytest.mark.parametrize("number", FIGURES)
def test_each_figure_comes_as_png_pdf_and_csv_and_states_its_scale(finished, number):
    assert only(finished, f"fig-{number}-*.png").read_bytes().startswith(b"\x89PNG")
    assert only(finished, f"fig-{number}-*.pdf").read_bytes().startswith(b"%PDF")
    assert len(pd.read_csv(only(finished, f"fig-{number}-*.csv"))) > 10
    shown = pickle.loads((finished.root / f"results/smoke/shown/fig-{number}.pickle").read_bytes())
    assert "Scale: smoke" in shown.caption
    assert "synthetic data" in shown.caption.lower()


def test_no_figures_panels_have_collapsed(finished):
    for path in finished.figures.glob("*.png"):
        picture = imread(path)[..., :3]
        upper_part = picture[len(picture) // 6 : len(picture) // 2]
        (inked,) = np.nonzero((upper_part < 1).any(axis=(0, 2)))
        assert np.diff(inked).max() < picture.shape[1] / 3, path.name


@pytest.mark.parametrize("number", TABLES)
def test_each_table_comes_as_csv_markdown_and_latex_and_states_its_scale(finished, number):
    for suffix in ("md", "tex"):
        assert "Scale: smoke" in only(finished, f"table-{number}-*.{suffix}").read_text(encoding="utf-8")
    table = pd.read_csv(only(finished, f"table-{number}-*.csv"))
    if number in ("B5", "B6"):
        assert set(table.data) == {"synthetic stand-in"}
        assert table[["estimate", "offline", "auto", "truth"]].notna().any().all()
    else:
        assert ",".join(table) == "table,model,weight,arm,t,measure,value,sd,mcse,replications"
        assert table[table.measure.str.endswith("coverage")].mcse.notna().all()


def test_a_histogram_accounts_for_every_replication(finished):
    for _, panel in pd.read_csv(only(finished, "fig-1-*.csv")).groupby(["weight", "arm"]):
        assert panel["count"].sum() / 24 + panel.share_outside.iloc[0] == pytest.approx(1)


def test_nothing_is_judged_at_smoke_scale_and_the_run_ends_with_the_tally(finished):
    card = pd.read_csv(finished.figures / "scorecard.csv")
    counts = card.kind.value_counts()
    assert (counts["cell"], counts["yahoo"]) == (192, 2)
    assert counts["claim"] >= 9
    assert card["item"].is_unique
    assert set(card.verdict) == {"not checked"}
    assert "nothing is judged\nArticle: figures/smoke/article.pdf\nSupplement: " in finished.printed


def test_the_record_tells_how_the_run_was_made_and_no_output_names_a_local_path(finished):
    record = json.loads((finished.figures / "record.json").read_text())
    assert {"commit", "seed", "cpu", "packages", "stages", "config"} <= record.keys()
    assert all(stage["jobs"] and stage["peak_megabytes"] > 0 for stage in record["stages"].values())
    assert record["stages"]["draw"]["work_seconds"] > 0
    for path in finished.figures.iterdir():
        assert bytes(finished.root) not in path.read_bytes()
        assert b"site-packages" not in path.read_bytes()


def test_the_real_log_has_the_offline_fit_beside_sgd(finished):
    table = pd.read_csv(finished.figures / "log-black-politicians-table.csv")
    assert len(table) == 3 * 2 * 5
    assert ((table.auto - table.offline) / table.offline_se).abs().max() < 0.5
    assert table.estimate.notna().all()


def test_a_declared_study_gives_what_simulate_gives(finished):
    entry = SMOKE.studies["many-arms"] | {"times": [100], "replications": 8}
    del entry["title"], entry["caption"]
    expected, stem = simulate(**entry), finished.figures / "study-many-arms"
    found = pd.read_csv(stem.with_suffix(".csv"))
    assert found.value.tolist() == pytest.approx(expected.to_frame().value.tolist(), rel=1e-6, nan_ok=True)
    by_replication = expected.estimates.sort_values("replication", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(pd.read_parquet(stem.with_suffix(".parquet")), by_replication)
    assert all(stem.with_suffix(f".{suffix}").exists() for suffix in ("md", "tex", "png", "pdf"))
    assert "Synthetic data, 8 replications" in stem.with_suffix(".md").read_text(encoding="utf-8")


def test_a_yahoo_file_is_used_and_its_bad_lines_are_reported(again):
    columns = {
        "articles": [109520, 109510],
        "features": [3, 4, 5, 6],
        "coefficients": [[-1.0, 0, 0, 0, 0]] * 2,
    }
    write_stand_in(
        log := again.root / "a day's log.gz", lines=3000, concentration=1, pool=3, seed=1, **columns
    )
    (plain := again.root / "day").write_bytes(b"not a line\n" + gzip.decompress(log.read_bytes()))
    again.run("table-B5", "--config", f"yahoo={plain}")
    assert set(pd.read_csv(only(again, "table-B5-*.csv")).data) == {"Yahoo R6A"}
    assert "1 could not be read, the first at line 1" in only(again, "table-B5-*.md").read_text(
        encoding="utf-8"
    )
    log.write_bytes(log.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated gzip archive"):
        call(job_of("yahoo-clicks"), path=str(log))
    assert again.planned("table-B5") == {
        "read_yahoo": 1,
        "replay_yahoo": 1,
        "table-B5": 1,
    }  # for the stand-in
