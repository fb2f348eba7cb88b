"""A block of SGD steps for a team of scenarios.

A step waits on the one before it, so the scenarios take each step in turn and the processor overlaps them.
θ stays in the first-level cache: two arms' coefficients would not fit in 16 vector registers.
"""

from numpy import uint64

from banditsgd.method.arithmetic import Array, Value, formula, select, sqrt
from banditsgd.method.losses import LINEAR, QUANTILE, loss_slope, plugin_terms
from banditsgd.method.policies import exponential_probability, thompson_probability
from banditsgd.simulation.kernel.layout import EXPONENTIAL, GREEDY, Constants, Scratch
from banditsgd.simulation.kernel.playing import play_greedy, play_smooth, set_rates
from banditsgd.simulation.lanes import dot, everywhere, fma, get, load, put, store, zero


@formula
def _move_and_score(learner: Value, step: int, before: Array, x: Array) -> tuple[Value, Value]:
    """Apply the previous step's move along `before` and score `x`, in one pass over θ."""
    move0, move1, p = get(learner.moves, 2 * step), get(learner.moves, 2 * step + 1), len(x)
    # Each sum runs in two chains, of the even rows and the odd, to halve its latency.
    score0 = other0 = score1 = other1 = zero()
    for row in range(p):
        theta0 = fma(move0, get(before, row), get(learner.theta, row))
        theta1 = fma(move1, get(before, row), get(learner.theta, p + row))
        score0, other0 = other0, fma(get(x, row), theta0, score0)
        score1, other1 = other1, fma(get(x, row), theta1, score1)
        put(learner.theta, row, theta0)
        put(learner.theta, p + row, theta1)
    return score0 + other0, score1 + other1


@formula
def _learn(
    constants: Constants, learner: Value, draw: Value, step: int, size: float, scores: Value, play: Value
) -> Value:
    """Note the played arm's move, which is returned, and all else that the step adds to."""
    chance, first, weight = play
    signal, score = get(draw.signal, 0), select(first, scores[0], scores[1])
    true_lead = learner.scenario.gap * signal
    reward = select(first, signal, signal - true_lead) + get(draw.noise, 0)
    if constants.loss == LINEAR:
        slope = loss_slope(LINEAR, score, reward, constants.tau)
        hessian, gram = plugin_terms(weight, slope, 1.0)
        put(learner.terms, 2 * step, hessian)
        put(learner.terms, 2 * step + 1, gram)
        put(learner.played_first, 0, get(learner.played_first, 0) + select(first, float(1 << step), 0.0))
    else:
        slope = loss_slope(QUANTILE, score, reward, constants.tau)
    move = (weight * -size) * slope
    put(learner.moves, 2 * step + 2, select(first, move, 0.0))
    put(learner.moves, 2 * step + 3, select(first, 0.0, move))
    if constants.keeps_tallies:
        shortfall = select(first, -true_lead, true_lead)
        put(learner.tallies, 0, get(learner.tallies, 0) + select(shortfall > 0.0, shortfall, 0.0))
        put(learner.tallies, 1, get(learner.tallies, 1) + abs(chance - 0.5))
    return move


@formula
def _review_ties(constants: Constants, learner: Value, schedule: Array, step: int) -> None:
    """Set the rates from ‖θ_0 − θ_1‖, and the total of |move| that cannot change them in this block."""
    scenario, shape = learner.scenario, constants.truth
    tick, last = schedule[step, scenario.pace], schedule[len(schedule) - 1, scenario.pace]
    difference = load(learner.theta[0], shape) - load(learner.theta[1], shape)
    squared = select(scenario.policy == GREEDY, 4.0, dot(difference, difference))  # 4 is above any threshold
    set_rates(learner.rates, scenario, tick, squared > tick.threshold**2)
    margin = abs(sqrt(squared) - tick.threshold) - (tick.threshold - last.threshold)
    margin = select(margin > 1.0, 1.0, margin)  # an overflowed distance says nothing
    put(learner.leeway, 0, select(scenario.decay > 0, 0.0, margin / constants.reach))


@formula
def _greedy_steps(constants: Constants, team: Array, draws: Array, schedule: Array) -> None:
    for step in range(len(schedule)):
        before, draw, ticks = draws[max(step - 1, 0)], draws[step], schedule[step]
        for index in range(len(team)):
            learner = team[index]
            scores = _move_and_score(learner, step, before.x, draw.x)
            if not everywhere(get(learner.leeway, 0) > 0.0):
                _review_ties(constants, learner, schedule, step)
            play = play_greedy(scores[0] > scores[1], get(draw.uniform, 0), learner.rates)
            move = _learn(
                constants, learner, draw, step, ticks[uint64(learner.scenario.pace)].step_size, scores, play
            )
            put(learner.leeway, 0, get(learner.leeway, 0) - abs(move))


@formula
def _smooth_steps(
    constants: Constants, team: Array, covariances: Array, scratch: Scratch, schedule: Array, done: int
) -> None:
    """The chain from scores to a move is too long for the processor to see past, so it is cut in three."""
    shape = constants.truth
    for step in range(len(schedule)):
        before, draw, ticks = scratch.draws[max(step - 1, 0)], scratch.draws[step], schedule[step]
        for index in range(len(team)):
            score0, score1 = _move_and_score(team[index], step, before.x, draw.x)
            put(team[index].scores, 0, score0)
            put(team[index].scores, 1, score1)
        for index in range(len(team)):
            learner, scenario = team[index], team[index].scenario
            lead = get(learner.scores, 0) - get(learner.scores, 1)
            if scenario.policy == EXPONENTIAL:
                put(learner.rates, 0, exponential_probability(lead, scenario.floor))
            else:
                x = load(draw.x, shape)
                for row in range(len(shape)):
                    put(scratch.column, row, dot(load(covariances[index, row], shape), x))
                variance = abs(dot(x, load(scratch.column, shape))) / (done + step + 1)
                put(learner.rates, 0, thompson_probability(lead, variance, scenario.floor))
        for index in range(len(team)):
            learner = team[index]
            scores = get(learner.scores, 0), get(learner.scores, 1)
            play = play_smooth(get(learner.rates, 0), get(draw.uniform, 0), learner.scenario)
            _learn(
                constants, learner, draw, step, ticks[uint64(learner.scenario.pace)].step_size, scores, play
            )


@formula
def learn_block(
    constants: Constants, team: Array, covariances: Array, scratch: Scratch, schedule: Array, done: int
) -> None:
    """Take a step for each row of `schedule`. A team's policies are all ε-greedy, or none is."""
    shape, steps = constants.truth, len(schedule)
    for index in range(len(team)):
        put(team[index].played_first, 0, zero())
        put(team[index].leeway, 0, zero())
    if team[0].scenario.policy < EXPONENTIAL:
        _greedy_steps(constants, team, scratch.draws, schedule)
    else:
        _smooth_steps(constants, team, covariances, scratch, schedule, done)
    for index in range(len(team)):
        for arm in range(2):
            theta, move = team[index].theta[arm], get(team[index].moves, 2 * steps + arm)
            store(theta, fma(move, load(scratch.draws[steps - 1].x, shape), load(theta, shape)))
