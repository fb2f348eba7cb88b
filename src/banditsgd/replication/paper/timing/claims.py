"""What the paper says of running time."""

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from banditsgd.replication.paper.timing.summaries import REFIT, SGD
from banditsgd.replication.pipeline.claims import Claim
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.pipeline.statistics import Measured


def _growth(rows: pd.DataFrame) -> Measured:
    """Estimate the power of t by which time grows. The Theil-Sen slope is robust to load on the machine."""
    costs, middles = np.diff(rows.seconds) + 1e-9, rows.t[1:] + rows.t[:-1].to_numpy()
    fit = scipy.stats.theilslopes(np.log(costs), np.log(middles), alpha=0.68)
    return 1 + fit.slope, (fit.high_slope - fit.low_slope) / 2


def running_time(timing: pd.DataFrame) -> Finding:
    """Show how fast the time of SGD and of the refitted M-estimator grow with t."""
    sgd, (refit, _) = (_growth(timing[timing.method == method]) for method in (SGD, REFIT))
    words = "refitting an M-estimator at each step takes time of order t², which SGD avoids"
    return Claim("running_time", words, "Section 1, Figure B.10").illustrated(
        "The power of t by which SGD's running time grows",
        sgd,
        f"The refit's is {refit:.2f}. Both follow from how the loops are written. Recursive least squares "
        "gives the same M-estimator in linear time.",
    )
