"""The compiled Monte Carlo kernel: weighted SGD for two arms, one replication per SIMD lane.

A block of draws is made once and serves every scenario. `Constants.truth` is a tuple, so p is known when
the code is compiled and θ stays in registers for a whole block.
"""

from typing import NamedTuple

from banditsgd.method.arithmetic import Array, Value, formula, select
from banditsgd.method.losses import LINEAR, QUANTILE, loss_slope, plugin_terms
from banditsgd.method.policies import exponential_probability, greedy_probability, thompson_probability
from banditsgd.method.schedules import exploration_rate, step_size, tie_threshold
from banditsgd.method.weights import smoothed_weight
from banditsgd.simulation.draws import fill_draws
from banditsgd.simulation.lanes import (
    WIDTH,
    compare,
    dot,
    fma,
    load,
    lowest_bit,
    spread,
    store,
    store_triangle,
)

BLOCK = 50  # at most 53, for a float holds one bit for each step
# Vectors of xxᵀ summed at once. Two sums for each must fit in the 32 or 16 vector registers.
TILE = 7 if WIDTH == 8 else 5
GREEDY, MODIFIED, EXPONENTIAL, THOMPSON = range(4)
POLICY_CODES = {
    "epsilon-greedy": GREEDY,
    "modified-epsilon-greedy": MODIFIED,
    "exponential": EXPONENTIAL,
    "thompson": THOMPSON,
}


class Constants(NamedTuple):
    truth: tuple[float, ...]  # arm 0's θ*
    mean: tuple[float, ...]
    normal_pairs: tuple[int, ...]
    loss: int
    tau: float
    sigma: float
    noise_shift: float
    paces: Array  # (paces, 2): each distinct η and α
    meltdown: int
    scenarios: Array  # records of policy, pace, gamma, smoothing, gap, epsilon, decay, floor
    leaders: Array  # the scenarios whose leading terms differ
    leading_hessian: Array  # (leaders, 2, p, p, lanes)
    leading_diagonal: Array  # (leaders, 2, p, lanes), or empty unless every H is diagonal


class State(NamedTuple):
    """A group is WIDTH replications, one in each lane."""

    generator: Array  # (groups, 4, lanes)
    theta: Array  # (groups, scenarios, 2, p, lanes)
    path: Array  # (groups, scenarios, 2, 4, p, lanes): P = Σ(θ − θ*), then ΣP, ΣsP and ΣP²
    moments: Array  # (groups, tiles, lanes, scenarios, 2, 2, TILE, WIDTH): each arm's Ĥ and Ŝ
    tallies: Array  # (groups, scenarios, 2, lanes): regret and Σ|P(arm 0) − ½|
    lead_covariance: Array  # (groups, scenarios, p, p, lanes): t·Cov(θ_0 − θ_1), for Thompson sampling
    leading: Array  # (groups, leaders, 2, 2, p, lanes): u and Σu for each arm
    clock: Array  # Σ1, Σs, Σs² over the points at which `path` was summed


class Scratch(NamedTuple):
    schedule: Array  # (paces, steps, 2): η_t and the squared tie threshold
    draws: Array  # (BLOCK, normals + 1, lanes)
    signal: Array  # (BLOCK, lanes): xᵀθ* of arm 0
    rates: Array  # (BLOCK, 4): ε-greedy's high and low probability, and their weights
    moves: Array  # (2, BLOCK, lanes): what multiplied x in each arm's update
    terms: Array  # (scenarios, BLOCK, 2, lanes): what multiplies xxᵀ in Ĥ and in Ŝ
    played_first: Array  # (scenarios, lanes): a bit for each step at which arm 0 was played
    contexts: Array  # (BLOCK, p rounded up to whole vectors): one replication's x
    products: Array  # (BLOCK, tiles, TILE, WIDTH): the lower triangle of its xxᵀ
    column: Array  # (p, lanes)


@formula
def _draw_block(constants: Constants, generator: Array, scratch: Scratch, steps: int) -> None:
    fill_draws(generator, scratch.draws, constants.normal_pairs, steps)
    p = len(constants.truth)
    for step in range(steps):
        x = load(scratch.draws[step], constants.truth) + spread(constants.mean)
        store(scratch.draws[step], x)
        store(scratch.signal[step], dot(x, spread(constants.truth)))
        store(
            scratch.draws[step, p],
            fma(load(scratch.draws[step, p], 1), constants.sigma, constants.noise_shift),
        )


@formula
def _fill_rates(scenario: Value, rates: Array, done: int, steps: int) -> None:
    high = low = high_weight = low_weight = 0.0
    for step in range(steps):
        if step == 0 or scenario.decay > 0:
            epsilon = exploration_rate(done + step + 1, scenario.epsilon, scenario.decay)
            high, low = greedy_probability(1.0, epsilon, 2), greedy_probability(0.0, epsilon, 2)
            high_weight = smoothed_weight(high, 2, scenario.gamma, scenario.smoothing)
            low_weight = smoothed_weight(low, 2, scenario.gamma, scenario.smoothing)
        rates[step, 0], rates[step, 1], rates[step, 2], rates[step, 3] = high, low, high_weight, low_weight


@formula
def _play_greedy(lead: Value, apart: Value, uniform: Value, rates: Array) -> tuple[Value, Value, Value]:
    """P(arm 0), whether arm 0 is played, and the played arm's weight. Arms not `apart` are played evenly."""
    ahead = lead > 0.0
    chance = select(apart, select(ahead, rates[0], rates[1]), 0.5)
    first = uniform < chance
    weight = select(first, select(ahead, rates[2], rates[3]), select(ahead, rates[3], rates[2]))
    return chance, first, select(apart, weight, 1.0)


@formula
def _play_smooth(chance: Value, uniform: Value, gamma: float, smoothing: float) -> tuple[Value, Value, Value]:
    first = uniform < chance
    return chance, first, smoothed_weight(select(first, chance, 1.0 - chance), 2, gamma, smoothing)


@formula
def _product(matrix: Array, vector: Value, constants: Constants, column: Array) -> Value:
    for row in range(len(constants.truth)):
        store(column[row], dot(load(matrix[row], constants.truth), vector))
    return load(column, constants.truth)


@formula
def _add_to_paths(constants: Constants, state: State, scratch: Scratch, place: Value, clock: float) -> None:
    """Sum the block's θ − θ* from its last θ and its moves, which costs less than a sum inside the update.

    Random scaling's sums take one point per block: the partial sums barely bend within one.
    """
    group, index, _, steps, _ = place
    shape = constants.truth
    for arm in range(2):
        path, truth = (
            state.path[group, index, arm],
            spread(shape) * (1 - arm * constants.scenarios[index].gap),
        )
        partial = fma(load(state.theta[group, index, arm], shape) - truth, steps, load(path[0], shape))
        for step in range(steps):
            partial = fma(
                load(scratch.moves[arm, step], 1) * (-1.0 - step), load(scratch.draws[step], shape), partial
            )
        store(path[0], partial)
        store(path[1], fma(partial, steps, load(path[1], shape)))
        store(path[2], fma(partial, steps * clock, load(path[2], shape)))
        store(path[3], fma(partial * steps, partial, load(path[3], shape)))


@formula
def _learn_block(
    policy: int, loss: int, constants: Constants, state: State, scratch: Scratch, place: Value
) -> None:
    group, index, done, steps, schedule = place
    scenario, shape = constants.scenarios[index], constants.truth
    gap, gamma, floor, tau = scenario.gap, scenario.gamma, scenario.floor, constants.tau
    smoothing = scenario.smoothing
    theta0, theta1 = load(state.theta[group, index, 0], shape), load(state.theta[group, index, 1], shape)
    regret, imbalance = load(state.tallies[group, index, 0], 1), load(state.tallies[group, index, 1], 1)
    played_first = load(scratch.signal[0], 1) * 0.0
    if policy in (GREEDY, MODIFIED):
        _fill_rates(scenario, scratch.rates, done, steps)
    for step in range(steps):
        draws = scratch.draws[step]
        x, noise, uniform = load(draws, shape), load(draws[len(shape)], 1), load(draws[len(draws) - 1], 1)
        score0, score1, distance = compare(x, theta0, theta1)
        lead = score0 - score1
        if policy == GREEDY:
            chance, first, weight = _play_greedy(lead, True, uniform, scratch.rates[step])
        elif policy == MODIFIED:
            apart = distance > schedule[step, 1]
            chance, first, weight = _play_greedy(lead, apart, uniform, scratch.rates[step])
        elif policy == EXPONENTIAL:
            chance, first, weight = _play_smooth(
                exponential_probability(lead, floor), uniform, gamma, smoothing
            )
        else:
            spread_of_lead = dot(
                x, _product(state.lead_covariance[group, index], x, constants, scratch.column)
            )
            chance = thompson_probability(lead, abs(spread_of_lead) / (done + step + 1), floor)
            chance, first, weight = _play_smooth(chance, uniform, gamma, smoothing)
        signal = load(scratch.signal[step], 1)
        true_lead = gap * signal
        reward = select(first, signal, signal - true_lead) + noise
        slope = loss_slope(loss, select(first, score0, score1), reward, tau)
        move = (weight * -schedule[step, 0]) * slope
        move0, move1 = select(first, move, 0.0), select(first, 0.0, move)
        # Reading x again after each store keeps it out of the registers, which θ needs.
        store(scratch.moves[0, step], move0)
        theta0 = fma(move0, load(draws, shape), theta0)
        store(scratch.moves[1, step], move1)
        theta1 = fma(move1, load(draws, shape), theta1)
        shortfall = select(first, -true_lead, true_lead)
        regret += select(shortfall > 0.0, shortfall, 0.0)
        imbalance += abs(chance - 0.5)
        if loss == LINEAR:
            hessian, gram = plugin_terms(weight, slope, 1.0)
            store(scratch.terms[index, step, 0], hessian)
            store(scratch.terms[index, step, 1], gram)
            played_first += select(first, float(1 << step), 0.0)
    store(scratch.played_first[index], played_first)
    store(state.theta[group, index, 0], theta0)
    store(state.theta[group, index, 1], theta1)
    store(state.tallies[group, index, 0], regret)
    store(state.tallies[group, index, 1], imbalance)


@formula
def _learn_with_policy(loss: int, constants: Constants, state: State, scratch: Scratch, place: Value) -> None:
    """Each call has a constant policy and loss, and so becomes a loop of its own with no branch on them."""
    policy = constants.scenarios[place[1]].policy
    if policy == GREEDY:
        _learn_block(GREEDY, loss, constants, state, scratch, place)
    elif policy == MODIFIED:
        _learn_block(MODIFIED, loss, constants, state, scratch, place)
    elif policy == EXPONENTIAL:
        _learn_block(EXPONENTIAL, loss, constants, state, scratch, place)
    else:
        _learn_block(THOMPSON, loss, constants, state, scratch, place)


@formula
def _add_moments(constants: Constants, moments: Array, scratch: Scratch, steps: int) -> None:
    """Add the block to Ĥ and Ŝ, a replication at a time. All scenarios share its products xxᵀ.

    Here a vector runs along xxᵀ and not across replications, so that a step costs its own arm only.
    """
    for lane in range(WIDTH if len(moments) else 0):
        for step in range(steps):
            for entry in range(len(constants.truth)):
                scratch.contexts[step, entry] = scratch.draws[step, entry, lane]
        for step in range(steps):
            store_triangle(scratch.products[step], scratch.contexts[step], constants.truth)
        for tile in range(len(moments)):
            for index in range(len(constants.scenarios)):
                played = int(scratch.played_first[index, lane])
                for arm in range(2):
                    sums, terms = moments[tile, lane, index, arm], scratch.terms[index]
                    hessian, gram = load(sums[0], TILE), load(sums[1], TILE)
                    left = played ^ (arm * ((1 << steps) - 1))
                    while left:
                        step = lowest_bit(left)
                        left &= left - 1
                        products = load(scratch.products[step, tile], TILE)
                        hessian = fma(terms[step, 0, lane], products, hessian)
                        gram = fma(terms[step, 1, lane], products, gram)
                    store(sums[0], hessian)
                    store(sums[1], gram)


@formula
def _advance_leading_term(
    constants: Constants, leading: Array, scratch: Scratch, done: int, steps: int, offset: int, leader: int
) -> None:
    """u_t = (I − η_t H)u_{t−1} − η_t ξ*_t, where θ*'s policy acts on the same uniform draw."""
    scenario, shape = constants.scenarios[constants.leaders[leader]], constants.truth
    schedule = scratch.schedule[scenario.pace, offset:]
    _fill_rates(scenario, scratch.rates, done, steps)
    for arm in range(2):
        u, total = load(leading[arm, 0], shape), load(leading[arm, 1], shape)
        for step in range(steps):
            draws = scratch.draws[step]
            noise, uniform = load(draws[len(shape)], 1), load(draws[len(draws) - 1], 1)
            lead = scenario.gap * load(scratch.signal[step], 1)
            if scenario.policy == EXPONENTIAL:
                chance = exponential_probability(lead, scenario.floor)
                _, first, weight = _play_smooth(chance, uniform, scenario.gamma, scenario.smoothing)
            else:
                _, first, weight = _play_greedy(lead, abs(lead) > 0.0, uniform, scratch.rates[step])
            slope = weight * loss_slope(constants.loss, noise * 0.0, noise, constants.tau)
            slope = select(first, slope, 0.0) if arm == 0 else select(first, 0.0, slope)
            total += u
            if len(constants.leading_diagonal):
                pull = load(constants.leading_diagonal[leader, arm], shape) * u
            else:
                pull = _product(constants.leading_hessian[leader, arm], u, constants, scratch.column)
            u = fma(-schedule[step, 0], fma(slope, load(draws, shape), pull), u)
        store(leading[arm, 0], u)
        store(leading[arm, 1], total)


def advance(constants: Constants, state: State, scratch: Scratch, start: int, stop: int) -> None:
    """Take steps start + 1 … stop in every replication of every scenario."""
    for pace in range(len(constants.paces)):
        eta, alpha = constants.paces[pace, 0], constants.paces[pace, 1]
        for step in range(start, stop):
            scratch.schedule[pace, step - start, 0] = step_size(step + 1, eta, alpha, constants.meltdown)
            scratch.schedule[pace, step - start, 1] = tie_threshold(step + 1, alpha) ** 2
    elapsed = state.clock[0]
    for group in range(len(state.theta)):
        done = start
        while done < stop:
            steps = min(BLOCK - done % BLOCK, stop - done)
            clock = elapsed + (done + steps - start)
            _draw_block(constants, state.generator[group], scratch, steps)
            for index in range(len(constants.scenarios)):
                schedule = scratch.schedule[constants.scenarios[index].pace, done - start :]
                place = (group, index, done, steps, schedule)
                if constants.loss == LINEAR:
                    _learn_with_policy(LINEAR, constants, state, scratch, place)
                else:
                    _learn_with_policy(QUANTILE, constants, state, scratch, place)
                _add_to_paths(constants, state, scratch, place, clock)
            _add_moments(constants, state.moments[group], scratch, steps)
            for leader in range(len(constants.leaders)):
                _advance_leading_term(
                    constants, state.leading[group, leader], scratch, done, steps, done - start, leader
                )
            if group == 0:
                for power in range(3):
                    state.clock[power] += steps * clock**power
            done += steps
