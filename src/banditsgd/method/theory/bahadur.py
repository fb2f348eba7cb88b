"""The Bahadur representation √t·Σ^-½(θ̄_t − θ*) = W + remainder.

W = √t·Σ_t^-½·ū_t, where ū_t is the mean of u_0 … u_{t−1}, u_0 = 0, u_t = (I − η_t H)u_{t−1} − η_t ξ*_t,
and Σ_t = t·Cov(ū_t). The kernel supplies ū_t; everything else here is exact.

The paper's remainder is R₁ + R₂ + R₃ + R₄. Here "start" is R₂, "covariance" is R₄, and "rest" is R₁ + R₃.
R₃ sums ∇L_θ(θ) − H(θ − θ*), so where that gradient is linear, "rest" is R₁ itself.
"""

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import compiled
from banditsgd.method.intervals import inverse_root, limiting_covariance
from banditsgd.method.schedules import step_size


def _scalar_moments(
    first: float, second: float, eta: float, alpha: float, meltdown: int, times: Array, out: Array
) -> None:
    """Follow the recursion for u along two eigenvectors of H, with eigenvalues `first` and `second`.

    At each of `times`, out[0] gets t·Cov of the two coordinates of ū under the same unit noise. out[1] gets
    the mean over s < t of ∏_{k≤s}(1 − η_k·first), the share of the start's error that is left in θ̄.
    """
    # u and v are the two coordinates, and Σu and Σv their sums over the earlier steps.
    cov_u_v = cov_sum_u_v = cov_u_sum_v = cov_sums = 0.0
    decay, decays, position = 1.0, 0.0, 0
    for step in range(1, times[-1] + 1):
        cov_sums += cov_sum_u_v + cov_u_sum_v + cov_u_v
        decays += decay
        if step == times[position]:
            out[0, position], out[1, position] = cov_sums / step, decays / step
            position += 1
        size = step_size(step, eta, alpha, meltdown)
        cov_sum_u_v = (cov_sum_u_v + cov_u_v) * (1 - size * second)
        cov_u_sum_v = (cov_u_sum_v + cov_u_v) * (1 - size * first)
        cov_u_v = cov_u_v * (1 - size * first) * (1 - size * second) + size * size
        decay *= 1 - size * first


class Representation:
    """The split of the scaled error at `times`, for H and S of shape (arms, p, p)."""

    def __init__(self, hessian: Array, gram: Array, times: Array, eta: float, alpha: float, meltdown: int):
        eigenvalues, basis = np.linalg.eigh(hessian)
        distinct, index = np.unique(eigenvalues.round(12), return_inverse=True)
        moments = np.empty((len(distinct), len(distinct), 2, len(times)))
        for i, j in np.ndindex(moments.shape[:2]):
            compiled(_scalar_moments)(
                distinct[i], distinct[j], float(eta), float(alpha), meltdown, times, moments[i, j]
            )
        spread = np.moveaxis(moments[index[:, :, None], index[:, None, :], 0], -1, 0)
        decay = np.moveaxis(moments[index, index, 1], -1, 0)
        root_t = np.sqrt(times)[:, None, None, None]
        self.finite_covariance = basis @ (spread * (basis.mT @ gram @ basis)) @ basis.mT
        self._finite_scale = root_t * inverse_root(self.finite_covariance)
        self._limit_scale = root_t * inverse_root(limiting_covariance(hessian, gram))
        self._start_left = (basis * decay[..., None, :]) @ basis.mT

    def split(self, error: Array, leading_mean: Array, start_error: Array) -> dict[str, Array]:
        """Split the scaled error into W and the remainder, and the remainder into its three parts.

        `error` is θ̄ − θ* and `leading_mean` is ū, both of shape (replications, times, arms, p).
        """

        def apply(matrices: Array, vectors: Array) -> Array:
            return (matrices @ vectors[..., None])[..., 0]

        leading = apply(self._finite_scale, leading_mean)
        remainder = apply(self._limit_scale, error) - leading
        start = apply(self._limit_scale @ self._start_left, start_error[:, None])
        covariance = apply(self._limit_scale, leading_mean) - leading
        parts = {"start": start, "covariance": covariance, "rest": remainder - start - covariance}
        return {"leading": leading, "remainder": remainder, **parts}
