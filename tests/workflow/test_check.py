import pandas as pd


def test_check_fails_with_the_wrong_step_size_and_the_figures_are_still_made(fresh):
    """Tables B.1-B.3 keep their horizons. The rest is cut short, to be quick."""
    config = {
        "scale": "quick",
        "eta": 1,
        "scales": {"quick": {"replications": {"linear": 160, "quantile": 8, "sweep": 8, "bahadur": 8}}},
        "times": {"remainder_fit": [20_000, 40_000], "remainder_early": [10_000], "timing": {"until": 3000}},
        "yahoo_analysis": {"stand_in": {"lines": 5000}},
    }
    printed = fresh.run("check", config=config, fails=True)
    assert "the config does not explain" in printed
    assert "  B1 non-degenerate vanilla arm=0 t=200000 plugin_coverage: published" in printed
    folder = fresh.root / "figures/quick"
    card = pd.read_csv(folder / "scorecard.csv")
    assert (card[card["item"].str.startswith("B1")].verdict == "differs").sum() > 10
    assert len(list(folder.glob("fig-*.png"))) == 17
    assert "Not in this run" in (folder / "index.html").read_text(encoding="utf-8")
