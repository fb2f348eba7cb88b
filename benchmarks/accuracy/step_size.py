"""The pilot that chooses SGD's second step size in each setting of `study-repair`, on synthetic data.

It runs only the paper's method, after a burn-in, on a seed that the study does not use. It tries
η = 2.5·2^k, and takes the one whose worst arm covers best, up to the nominal level. Step sizes with more
diverged replications than the fewest, or with over 1.5 times the least root mean squared error, are left out:
their intervals can cover merely by being long.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from banditsgd.replication.loading import load_settings
from banditsgd.replication.simulate.declared import declared_study
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.runner import run_study

ROOT, SEED, REPLICATIONS = Path(__file__).parents[2], 1, 100
SETTINGS = load_settings(ROOT, {"scale": "paper"})
STUDY = declared_study(SETTINGS, "repair", SETTINGS.studies["repair"], ROOT).study
CELLS = {labels[0]: cell for labels, cell in reversed(list(zip(STUDY.labels, STUDY.cells, strict=True)))}

for name in sys.argv[1:] or reversed(CELLS):
    etas = [2.5 * 2.0**k for k in (range(-16, -8) if name == "raw units" else range(-1, 7))]
    cells = tuple(replace(CELLS[name], eta=eta, burn_in="auto") for eta in etas)
    pilot = replace(
        STUDY,
        cells=cells,
        varied=("eta",),
        labels=tuple(zip(etas)),
        intervals=("plugin",),
        seed=SEED,
        engine="general",
    )
    rows = pd.DataFrame(summarise(pilot, [run_study(pilot, range(REPLICATIONS))]))
    table = rows[rows.arm == "all"].pivot_table("value", "eta", "measure")[["blown_up", "rmse"]]
    table["worst arm"] = rows[rows.measure == "plugin_coverage"].groupby("eta").value.min()
    stable = table[table.blown_up == table.blown_up.min()]
    best = stable[stable.rmse <= 1.5 * stable.rmse.min()]["worst arm"].clip(upper=pilot.level).idxmax()
    print(f"{name}: η = {best:g}", table.T.to_string(float_format="{:.3g}".format), "", sep="\n", flush=True)
