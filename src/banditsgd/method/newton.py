"""Two repairs of the paper's interval, which keep one more vector beside Ĥ: one-step and Newton.

Linearise each row's gradient at a point b, and add w·∇²ℓ(b) to H, w·(∇²ℓ(b)·b − ∇ℓ(b)) to c, and
w²·∇ℓ(b)∇ℓ(b)ᵀ to S. The estimate H⁻¹c solves the linearised score equation, and its covariance is H⁻¹SH⁻¹.
H and S are `algorithm.plugin_sums`. For the squared loss the estimate is weighted least squares, whatever b.

- One-step takes the paper's iterate θ_{s−1} for b, so the run and the interval's length do not change.
- Newton takes its own running estimate for b, and the policy acts on that. It has no step size.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.method.algorithm import loss_derivatives
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import floored_inverse, sandwich
from banditsgd.method.sums import Sums

RIDGE = 0.1  # a ridge of 1 holds b near θ_0 for too long where clicks are rare
_GAPS = (50, 25, 10, 5, 2, 1)  # steps between renewals; each divides the general engine's block


def working_response(loss: str, score: Array, reward: Array) -> Array:
    """Compute ℓ″·xᵀb − ℓ′ at the score xᵀb. A row adds w·x times this to c."""
    if loss == "linear":  # the score cancels, and its rounding error would not
        return reward
    slope, curvature = loss_derivatives(loss, score, reward, tau=np.nan)
    return curvature * score - slope


def estimate(sums: Sums, floor: float) -> tuple[Array, Array, Array]:
    """Give H⁻¹c and the covariance of √t times it, and say where Ĥ's eigenvalues were raised to `floor`."""
    inverse, floor_bound = floored_inverse(sums.average("hessian"), floor)
    centre = np.vecdot(inverse, sums.average("response")[..., None, :])
    return centre, sandwich(inverse, sums.average("gram")), floor_bound


def next_renewal(t: int) -> int:
    """Find the first step after t at which Newton renews b: about t/16 steps later, and at most 50."""
    gap = next(gap for gap in _GAPS if gap <= max(t / 16, 1))
    return (t // gap + 1) * gap


class RunningEstimate(NamedTuple):
    """The sums from which Newton takes b, as of step t."""

    t: int
    hessian: Array
    response: Array

    def renewed(self, loss: str, t: int, hessian: Array, response: Array) -> "RunningEstimate":
        """Add the sums of the rows since the last renewal.

        For the logistic loss row s counts about s/t, so that the first, poor linearisations fade.
        """
        kept = self.t / t if loss == "logistic" else 1.0
        return RunningEstimate(t, kept * self.hessian + hessian, kept * self.response + response)

    def point(self, theta_0: Array) -> Array:
        """Solve for b. A ridge towards θ_0 defines it from the first row."""
        hessian, response = self.hessian + RIDGE * np.eye(theta_0.shape[-1]), self.response + RIDGE * theta_0
        try:
            return np.linalg.solve(hessian, response[..., None])[..., 0]
        except np.linalg.LinAlgError:  # the ridge is lost in the rounding of huge features
            return np.vecdot(floored_inverse(hessian, RIDGE)[0], response[..., None, :])
