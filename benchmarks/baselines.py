"""The kernel's work, written as one would without it: in batched NumPy, and as a scalar Numba loop.

Each function runs one cell of the paper's first experiment and makes its own draws.
"""

from statistics import NormalDist

import numba
import numpy as np

P, SIGMA, EPSILON, TAU, FLOOR = 10, 0.1, 0.02, 0.75, 1e-4
SHIFT = SIGMA * NormalDist().inv_cdf(TAU)
TRUTH = np.outer([1.0, -1.0], np.full(P, P**-0.5))
HESSIAN = 0.5  # times the identity, for vanilla weights: the Bahadur runs use no other


def batched(work: str, gamma: float, replications: int, steps: int) -> tuple[np.ndarray, ...]:
    """`work` is linear, exponential (both with Ĥ and Ŝ), quantile or bahadur."""
    rng = np.random.default_rng(1)
    theta = TRUTH + 0.1**0.5 * rng.standard_normal((replications, 2, P))
    total, u, u_total = np.zeros((3, replications, 2, P))
    hessian, gram = np.zeros((2, replications, 2, P, P))
    rows = np.arange(replications)
    for t in range(1, steps + 1):
        x = rng.standard_normal((replications, P))
        noise = SIGMA * rng.standard_normal(replications)
        uniform = rng.random(replications)
        size = 2.5 * max(t, 300) ** -0.8
        scores, means = np.einsum("rap,rp->ra", theta, x), x @ TRUTH.T
        if work == "exponential":
            first = np.clip(1 / (1 + np.exp(scores[:, 1] - scores[:, 0])), FLOOR, 1 - FLOOR)
        else:
            first = np.where(scores[:, 0] > scores[:, 1], 1 - EPSILON / 2, EPSILON / 2)
            difference = theta[:, 0] - theta[:, 1]
            first[np.einsum("rp,rp->r", difference, difference) <= t**-0.4] = 0.5
        arm = (uniform >= first).astype(np.intp)
        weight = (2 * np.where(arm, 1 - first, first)) ** gamma
        slope = scores[rows, arm] - means[rows, arm] - noise
        if work == "quantile":
            slope = (slope + SHIFT > 0) - TAU
        gradient = (weight * slope)[:, None] * x
        total += theta
        theta[rows, arm] -= size * gradient
        if work in ("linear", "exponential"):
            hessian[rows, arm] += np.einsum("ri,rj->rij", weight[:, None] * x, x)
            gram[rows, arm] += np.einsum("ri,rj->rij", gradient, gradient)
        if work == "bahadur":
            ideal = uniform >= np.where(means[:, 0] > means[:, 1], 1 - EPSILON / 2, EPSILON / 2)
            u_total += u
            u *= 1 - size * HESSIAN
            u[rows, ideal.astype(np.intp)] += (size * noise)[:, None] * x
    return total / steps, hessian / steps, gram / steps, u_total / steps


@numba.njit
def _one_replication(rng, exponential, quantile, bahadur, gamma, steps):
    theta = TRUTH + 0.1**0.5 * rng.standard_normal((2, P))
    total, u, u_total, x = np.zeros((2, P)), np.zeros((2, P)), np.zeros((2, P)), np.zeros(P)
    hessian, gram = np.zeros((2, P, P)), np.zeros((2, P, P))
    for t in range(1, steps + 1):
        score0 = score1 = signal = distance = 0.0
        for j in range(P):
            x[j] = rng.standard_normal()
            score0 += x[j] * theta[0, j]
            score1 += x[j] * theta[1, j]
            signal += x[j] * TRUTH[0, j]
            distance += (theta[0, j] - theta[1, j]) ** 2
            total[0, j] += theta[0, j]
            total[1, j] += theta[1, j]
        noise, uniform = SIGMA * rng.standard_normal(), rng.random()
        size = 2.5 * max(t, 300) ** -0.8
        if exponential:
            first = min(max(1 / (1 + np.exp(score1 - score0)), FLOOR), 1 - FLOOR)
        elif distance <= t**-0.4:
            first = 0.5
        else:
            first = 1 - EPSILON / 2 if score0 > score1 else EPSILON / 2
        arm = int(uniform >= first)
        weight = (2 * (1 - first if arm else first)) ** gamma
        slope = (score1 + signal if arm else score0 - signal) - noise
        if quantile:
            slope = (slope + SHIFT > 0) - TAU
        for i in range(P):
            theta[arm, i] -= size * weight * slope * x[i]
            if not (quantile or bahadur):
                for j in range(i + 1):
                    hessian[arm, i, j] += weight * x[i] * x[j]
                    gram[arm, i, j] += (weight * slope) ** 2 * x[i] * x[j]
        if bahadur:
            ideal = int(uniform >= (1 - EPSILON / 2 if signal > 0 else EPSILON / 2))
            for j in range(P):
                for a in range(2):
                    u_total[a, j] += u[a, j]
                    u[a, j] *= 1 - size * HESSIAN
                u[ideal, j] += size * noise * x[j]
    return total / steps, hessian / steps, gram / steps, u_total / steps


def scalar(work: str, gamma: float, replications: int, steps: int) -> list[tuple[np.ndarray, ...]]:
    rng = np.random.default_rng(1)
    flags = (work == "exponential", work == "quantile", work == "bahadur")
    return [_one_replication(rng, *flags, gamma, steps) for _ in range(replications)]
