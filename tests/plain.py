"""The paper's formulas and the generator in plain NumPy. Nothing here calls the package."""

import numpy as np
from scipy.special import expit, ndtr, ndtri

GAMMAS = {"vanilla": 0.0, "sqrt-ipw": -0.5, "ipw": -1.0}


def xoshiro_words(state, count):
    """`count` outputs of xoshiro256++ for each row of `state`, as (count, rows)."""

    def rotated(word, bits):
        return word << np.uint64(bits) | word >> np.uint64(64 - bits)

    s, words = np.array(state, np.uint64).T.copy(), []
    for _ in range(count):
        words.append(rotated(s[0] + s[3], 23) + s[0])
        carried = s[1] << np.uint64(17)
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= carried
        s[3] = rotated(s[3], 45)
    return np.array(words)


def draws(seed, replications, steps, p):
    """Normals of shape (steps, replications, p + 1), and uniforms of shape (steps, replications)."""
    pairs = p // 2 + 1
    state = [
        np.random.SeedSequence(seed, spawn_key=(r, 0)).generate_state(4, np.uint64) for r in replications
    ]
    words = xoshiro_words(state, steps * (2 * pairs + 1)).reshape(steps, 2 * pairs + 1, -1).transpose(0, 2, 1)
    uniform = (words >> np.uint64(12)) / 2.0**52
    radius, angle = np.sqrt(-2 * np.log(1 - uniform[..., :pairs])), np.pi * (uniform[..., pairs:-1] - 0.5)
    mirror = np.where(words[..., pairs:-1] & np.uint64(1), -1, 1)
    normals = np.concatenate([mirror * radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    return normals[..., : p + 1], uniform[..., -1]


def slope_and_curvature(loss, score, reward, tau):
    if loss == "linear":
        return score - reward, np.ones_like(score)
    if loss == "quantile":
        return (reward < score) - tau, np.zeros_like(score)
    return expit(score) - reward, expit(score) * expit(-score)


def chance_of_arm_0(policy, theta, x, t, alpha=0.8, lead_covariance=None):
    """For θ of shape (replications, 2, p). `lead_covariance` is t·Cov(θ_0 − θ_1), for Thompson sampling."""
    difference = theta[:, 0] - theta[:, 1]
    lead = (difference * x).sum(axis=1)
    if policy.name == "exponential":
        return expit(lead).clip(policy.floor, 1 - policy.floor)
    if policy.name == "thompson":
        if lead_covariance is None:
            return np.full(len(x), 0.5)
        variance = np.einsum("ri,rij,rj->r", x, lead_covariance, x) / t
        return ndtr(lead / np.sqrt(variance)).clip(policy.floor, 1 - policy.floor)
    epsilon = policy.epsilon + (1 - policy.epsilon) * t**-policy.decay * (policy.decay > 0)
    greedy = np.where(lead > 0, 1 - epsilon / 2, epsilon / 2)
    if policy.name == "epsilon-greedy":
        return greedy
    return np.where(np.linalg.norm(difference, axis=1) > t ** (-alpha / 4), greedy, 0.5)


def weight_of(propensity, gamma, smoothing=0.0):
    return (2 * propensity + smoothing * (1 - 2 * propensity)) ** gamma


def plugin_covariance(hessians, grams):
    """From each step's terms, along the first axis."""
    inverse = np.linalg.inv(np.mean(hessians, axis=0))
    return inverse @ np.mean(grams, axis=0) @ inverse


def random_scale(iterates, every=1):
    """The diagonal of V from iterates along the first axis, summed at one step in `every`."""
    partial = np.cumsum(iterates - np.mean(iterates, axis=0), axis=0)[every - 1 :: every]
    return every * (partial**2).sum(axis=0) / len(iterates) ** 2


def simulate(model, scenario, seed, replications, steps, limit_hessian=None):
    """Every step's θ_{t−1} − θ*, terms of Ĥ and Ŝ, regret, chance of arm 0, u_{t−1} and excess gradient.

    The excess is the weighted gradient at θ_{t−1} less that at θ*, each under its own policy.
    """
    p, rows = len(model.mean), np.arange(len(replications))
    normals, uniforms = draws(seed, replications, steps, p)
    truth = np.outer([1, 1 - scenario.gap], np.ones(p)) / np.sqrt(p)
    starts = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(r, 1))) for r in replications]
    theta = truth + np.sqrt(scenario.start_variance) * np.array([s.standard_normal((2, p)) for s in starts])
    if scenario.start is not None:
        theta[:] = scenario.start
    eta, alpha = scenario.eta or model.eta, scenario.alpha or model.alpha
    gamma, u, lead_covariance = GAMMAS.get(scenario.weight, scenario.weight), np.zeros_like(theta), None
    path = {name: [] for name in ("error", "hessian", "gram", "regret", "chance", "u", "excess")}
    for t in range(1, steps + 1):
        x = normals[t - 1, :, :p] + model.mean
        noise = model.sigma * (normals[t - 1, :, p] - ndtri(model.tau) * (model.loss == "quantile"))
        means = x @ truth.T

        def act(at, x=x, t=t, noise=noise, means=means, covariance=lead_covariance):
            chance = chance_of_arm_0(scenario.policy, at, x, t, alpha, covariance)
            arm = (uniforms[t - 1] >= chance).astype(int)
            weight = weight_of(np.where(arm, 1 - chance, chance), gamma, scenario.smoothing)
            score = np.einsum("ri,ri->r", at[rows, arm], x)
            slope, curvature = slope_and_curvature(model.loss, score, means[rows, arm] + noise, model.tau)
            weighted = np.eye(2)[arm][..., None] * (weight[:, None] * x)[:, None]
            return chance, arm, slope[:, None, None] * weighted, curvature[:, None, None] * weighted

        chance, arm, gradient, curved = act(theta)
        path["error"].append(theta - truth)
        path["hessian"].append(curved[..., None] * x[:, None, None])
        path["gram"].append(gradient[..., None] * gradient[..., None, :])
        path["regret"].append(means.max(axis=1) - means[rows, arm])
        path["chance"].append(chance)
        path["u"].append(u)
        size = eta * max(t, model.meltdown) ** -alpha
        theta = theta - size * gradient
        if limit_hessian is not None:
            ideal_gradient = act(np.broadcast_to(truth, theta.shape))[2]
            path["excess"].append(gradient - ideal_gradient)
            u = u - size * (np.einsum("aij,raj->rai", limit_hessian, u) + ideal_gradient)
        if scenario.policy.name == "thompson" and t in (100, 150, 200, 300, 400, 600):
            if model.loss == "linear":
                lead_covariance = plugin_covariance(path["hessian"], path["gram"]).sum(axis=1)
            else:
                lead_covariance = 6 * random_scale(path["error"], 50).sum(axis=1)[..., None] * np.eye(p)
    return {name: np.array(values) for name, values in path.items()}


def recursion(x, arms, rewards, weights, n_arms, loss, tau=0.5, eta=2.5):
    """The paper's recursion over logged rows from θ_0 = 0: every θ_{t−1}, and the terms of Ĥ and Ŝ."""
    theta, iterates = np.zeros((n_arms, x.shape[1])), []
    hessians, grams = np.zeros((2, len(x), *theta.shape, x.shape[1]))
    for step, (row, arm, reward, weight) in enumerate(zip(x, arms, rewards, weights, strict=True)):
        iterates.append(theta.copy())
        slope, curvature = slope_and_curvature(loss, row @ theta[arm], reward, tau)
        hessians[step, arm] = weight * curvature * np.outer(row, row)
        grams[step, arm] = (weight * slope) ** 2 * np.outer(row, row)
        theta[arm] -= eta * max(step + 1, 300) ** -0.8 * weight * slope * row
    return np.array(iterates), hessians, grams
