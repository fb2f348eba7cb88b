"""A simulation in plain NumPy, around the paper's method in `banditsgd.method.algorithm`.

Here is what that file does not have: the generator, random scaling, the leading term and Thompson sampling.
"""

from collections import defaultdict

import numpy as np
from scipy.special import ndtr, ndtri

from banditsgd.method import algorithm

GAMMAS = {"vanilla": 0.0, "sqrt-ipw": -0.5, "ipw": -1.0}


def xoshiro_words(state, count):
    """`count` outputs for each row of `state`, as (count, rows): xoshiro256++, or 128++ for 32-bit words."""
    bits = 8 * state.itemsize
    output_turn, shift, state_turn = {64: (23, 17, 45), 32: (7, 9, 11)}[bits]

    def rotated(word, turn):
        return word << turn | word >> (bits - turn)

    s, words = state.T.copy(), []
    for _ in range(count):
        words.append(rotated(s[0] + s[3], output_turn) + s[0])
        carried = s[1] << shift
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= carried
        s[3] = rotated(s[3], state_turn)
    return np.array(words)


def words_and_uniforms(seed, replications, stream, count, precision):
    """Each of shape (count, replications)."""
    word = np.uint64 if precision == "double" else np.uint32
    seeds = [np.random.SeedSequence(seed, spawn_key=(r, stream)) for r in replications]
    words = xoshiro_words(np.array([one.generate_state(4, word) for one in seeds]), count)
    return words, (words >> 12) / 2.0**52 if precision == "double" else (words + 0.5) / 2.0**32


def draws(seed, replications, steps, p, precision="double"):
    """Normals of shape (steps, replications, p + 1), and uniforms of shape (steps, replications)."""
    pairs = p // 2 + 1
    words, uniform = (
        values.reshape(steps, 2 * pairs + 1, -1).transpose(0, 2, 1)
        for values in words_and_uniforms(seed, replications, 0, steps * (2 * pairs + 1), precision)
    )
    radius, angle = np.sqrt(-2 * np.log(1 - uniform[..., :pairs])), np.pi * (uniform[..., pairs:-1] - 0.5)
    mirror = np.where(words[..., pairs:-1] & 1, -1, 1)
    normals = np.concatenate([mirror * radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    return normals[..., : p + 1], uniform[..., -1]


def plugin_covariance(hessians, grams):
    """From each step's terms, along the first axis."""
    inverse = np.linalg.inv(np.mean(hessians, axis=0))
    return inverse @ np.mean(grams, axis=0) @ inverse


def random_scale(iterates, every=1):
    """The diagonal of V from iterates along the first axis, summed at one step in `every`."""
    partial = np.cumsum(iterates - np.mean(iterates, axis=0), axis=0)[every - 1 :: every]
    return every * (partial**2).sum(axis=0) / len(iterates) ** 2


def chance_of_arm_0(policy, state, x, alpha, covariance):
    """`covariance` is t·Cov(θ_0 − θ_1) for Thompson sampling, or None while it is unknown."""
    t, difference = state.t + 1, state.theta[0] - state.theta[1]
    if policy.name == "exponential":
        return algorithm.exponential(state, x, policy.floor)
    if policy.name.endswith("thompson"):
        tied = policy.name == "hodges-thompson" and np.linalg.norm(difference) <= t ** (-alpha / 4)
        if covariance is None or tied:
            return 0.5
        return ndtr(difference @ x / np.sqrt(x @ covariance @ x / t)).clip(policy.floor, 1 - policy.floor)
    epsilon = policy.epsilon + (1 - policy.epsilon) * t**-policy.decay if policy.decay else policy.epsilon
    if policy.name == "epsilon-greedy":
        return algorithm.epsilon_greedy(state, x, epsilon)
    return algorithm.modified_epsilon_greedy(state, x, epsilon, alpha)


def thompson_covariance(loss, path):
    if loss == "linear":
        return plugin_covariance(path["hessian"], path["gram"]).sum(axis=0)
    return np.diag(6 * random_scale(path["error"], 50).sum(axis=0))


def one_replication(cell, start_noise, normals, uniforms, limit_hessian):
    p = cell.dimension
    truth = np.outer([1, 1 - cell.gap], np.ones(p)) / np.sqrt(p)
    start = truth + np.sqrt(cell.start_variance) * start_noise
    state = algorithm.init(start if cell.start is None else np.array(cell.start))
    eta, alpha = cell.eta, cell.alpha
    gamma = GAMMAS.get(cell.weight, cell.weight)
    settings = {"loss": cell.loss, "tau": cell.tau, "gamma": gamma, "eta": eta, "alpha": alpha}
    settings["meltdown"] = cell.meltdown
    path, u, covariance = defaultdict(list), np.zeros((2, p)), None

    def play(state, x, noise, uniform):
        chance = chance_of_arm_0(cell.rule, state, x, alpha, covariance)
        arm = int(uniform >= chance)
        propensity = (1 - cell.smoothing) * (1 - chance if arm else chance) + cell.smoothing / 2
        return chance, arm, algorithm.step(state, x, arm, truth[arm] @ x + noise, propensity, **settings)

    for normal, uniform in zip(normals, uniforms, strict=True):
        x = normal[:p] + cell.mean
        noise = cell.sigma * (normal[p] - (ndtri(cell.tau) if cell.loss == "quantile" else 0))
        chance, arm, after = play(state, x, noise, uniform)
        found = {
            "error": state.theta - truth,
            "hessian": after.hessian_sum - state.hessian_sum,
            "gram": after.gram_sum - state.gram_sum,
            "regret": (truth @ x).max() - truth[arm] @ x,
            "chance": chance,
        }
        if limit_hessian is not None:
            size = eta * max(after.t, cell.meltdown) ** -alpha
            ideal = (truth - play(state._replace(theta=truth), x, noise, uniform)[2].theta) / size
            found |= {"u": u, "ideal_gradient": ideal, "excess": (state.theta - after.theta) / size - ideal}
            u = u - size * (np.einsum("aij,aj->ai", limit_hessian, u) + ideal)
        for name, value in found.items():
            path[name].append(value)
        state = after
        if cell.rule.name.endswith("thompson") and state.t in (100, 150, 200, 300, 400, 600):
            covariance = thompson_covariance(cell.loss, path)
    return path, state


def simulate(cell, seed, replications, steps, limit_hessian=None, precision="double"):
    """Every step's θ_{t−1} − θ*, terms of Ĥ and Ŝ, regret and chance of arm 0, as (steps, replications, …).

    With H there are also u_{t−1}, ξ*_t, and the excess of the learner's weighted gradient over ξ*_t. "states"
    has each replication's last state. `precision` chooses the draws; the arithmetic is always double.
    """
    p = cell.dimension
    normals, uniforms = draws(seed, replications, steps, p, precision)
    runs = []
    for index, replication in enumerate(replications):
        start = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, 1)))
        own = start.standard_normal((2, p)), normals[:, index], uniforms[:, index]
        runs.append(one_replication(cell, *own, limit_hessian))
    paths, states = zip(*runs, strict=True)
    return {name: np.stack([path[name] for path in paths], axis=1) for name in paths[0]} | {"states": states}
