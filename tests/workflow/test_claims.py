"""Each claim's check follows its evidence: turn the evidence round, and the check turns."""

import numpy as np
import pandas as pd
import pytest
from checkout import settings

from banditsgd.replication.runs.store import load
from banditsgd.replication.runs.timing import REFIT, SGD
from banditsgd.replication.summaries.kinds import Coverage, Line, Paths, Remainder, Samples
from banditsgd.replication.verdict.claims import claims
from banditsgd.replication.verdict.scorecard import scorecard

SMOKE = settings(scale="smoke")
MODIFIED = "modified-epsilon-greedy"


def ideal_sources(checkout, holds):
    """A run's summaries, with values made up so that every claim plainly holds, or plainly fails."""
    kinds = {
        "linear-samples": Samples,
        "linear-paths": Paths,
        "sweep": Coverage,
        "sweep-paths": Paths,
        "remainder": Remainder,
    }
    sources = {
        name: load(kind, f"{checkout.root}/results/smoke/{name}.parquet") for name, kind in kinds.items()
    }
    samples, paths, sweep, sweep_paths, _ = (source.rows for source in sources.values())
    random, sign = np.random.default_rng(0), 1 if holds else -1
    spread = {"vanilla": 1, "sqrt-ipw": 2**sign, "ipw": 3**sign}
    samples["values"] = [
        spread[weight] * random.standard_t(2.5 if (weight == "ipw") == holds else 100, 4000)
        for weight in samples.weight
    ]
    paths["value"] = 0.5 - sign * paths.t / 5000
    is_coverage, is_modified = sweep.measure == "plugin_coverage", sweep.policy == MODIFIED
    sweep["value"] = np.where(
        is_coverage, 0.9 - 0.1 * is_modified * (not holds), 1 - 0.2 * sign * is_modified
    )
    sweep["mcse"] = 0.001
    sweep_paths["value"] = 0.49 * (sweep_paths.t > (2 / sweep_paths.gap.clip(0.01) ** 2 if holds else 500))
    sources["remainder"].fits.update(
        dict.fromkeys(sources["remainder"].fits, Line(-0.21 if holds else -0.1, 0, 0.001))
    )
    t = np.arange(1, 21) * 1000
    powers = {SGD: 1 if holds else 2, REFIT: 2}
    timing = pd.concat(
        pd.DataFrame({"method": m, "t": t, "seconds": t**power}) for m, power in powers.items()
    )
    return sources | {"timing": timing}


@pytest.mark.parametrize(("holds", "verdict"), [(True, "agrees"), (False, "differs")])
def test_every_claim_can_hold_and_can_fail(finished, holds, verdict):
    sources = ideal_sources(finished, holds)
    card = scorecard(
        *(check.make(*map(sources.get, check.sources)) for check in claims(SMOKE)), rule=SMOKE.scorecard
    )
    verdicts = dict(zip(card["item"], card.verdict, strict=True))
    assert len(verdicts) == 9
    assert verdicts == dict.fromkeys(verdicts, verdict)
