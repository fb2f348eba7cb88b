"""A block of SGD steps for a few scenarios.

A step waits on the one before it, so the scenarios take each step in turn and the processor overlaps them.
θ stays in the first-level cache: two arms' coefficients would not fit in 16 vector registers.
In single precision `theta` holds θ − θ*, so a score is xᵀ(θ − θ*). Each `by_precision` below allows for that.
"""

from numpy import uint64

from banditsgd.method.arithmetic import Array, Value, formula, select, sqrt
from banditsgd.method.losses import LINEAR, QUANTILE, loss_slope, plugin_terms
from banditsgd.method.policies import exponential_probability, thompson_probability
from banditsgd.simulation.kernel.arm_choice import choose_greedily, choose_with_probability, set_greedy_rates
from banditsgd.simulation.kernel.layout import EXPONENTIAL, GREEDY, HODGES_THOMPSON, KernelConstants, Scratch
from banditsgd.simulation.lanes import (
    add_in_double,
    by_precision,
    dot,
    everywhere,
    fma,
    get,
    load,
    put,
    spread,
    store,
    zeros_like,
)


@formula
def _update_and_score(learner: Value, step: int, previous_x: Array, x: Array) -> tuple[Value, Value]:
    """Apply the previous step's update to θ and return each arm's score xᵀθ, in one pass over θ."""
    multiplier0, multiplier1 = get(learner.multipliers, 2 * step), get(learner.multipliers, 2 * step + 1)
    p = len(x)
    # Each sum runs in two chains, of the even rows and the odd, to halve its latency.
    score0 = other0 = score1 = other1 = zeros_like(x)
    for row in range(p):
        theta0 = fma(multiplier0, get(previous_x, row), get(learner.theta, row))
        theta1 = fma(multiplier1, get(previous_x, row), get(learner.theta, p + row))
        score0, other0 = other0, fma(get(x, row), theta0, score0)
        score1, other1 = other1, fma(get(x, row), theta1, score1)
        put(learner.theta, row, theta0)
        put(learner.theta, p + row, theta1)
    return score0 + other0, score1 + other1


@formula
def _record_gradient_step(
    constants: KernelConstants,
    learner: Value,
    draw: Value,
    step: int,
    size: float,
    scores: Value,
    choice: Value,
) -> Value:
    """Compute the played arm's weighted gradient step, and record its terms of Ĥ, Ŝ and the regret.

    The step is multiplier·x, with multiplier = −η_t·w_t·ℓ′. That is returned, and stored for the next pass
    over θ to apply.
    """
    probability, is_arm_0, weight = choice
    mean_reward, score = get(draw.mean_reward, 0), select(is_arm_0, scores[0], scores[1])
    true_lead = learner.scenario.gap * mean_reward
    noise = get(draw.noise, 0)
    reward = by_precision(noise, select(is_arm_0, mean_reward, mean_reward - true_lead) + noise, noise)
    if constants.loss == LINEAR:
        slope = loss_slope(LINEAR, score, reward, constants.tau)
        hessian, gram = plugin_terms(weight, slope, 1.0)
        put(learner.plugin_terms, 2 * step, hessian)
        put(learner.plugin_terms, 2 * step + 1, gram)
        part, bit = step >> 4, float(1 << (step & 15))
        put(learner.played_arm_0, part, get(learner.played_arm_0, part) + select(is_arm_0, bit, 0.0))
    else:
        slope = loss_slope(QUANTILE, score, reward, constants.tau)
    multiplier = (weight * -size) * slope
    put(learner.multipliers, 2 * step + 2, select(is_arm_0, multiplier, 0.0))
    put(learner.multipliers, 2 * step + 3, select(is_arm_0, 0.0, multiplier))
    if constants.keeps_regret:
        shortfall = select(is_arm_0, -true_lead, true_lead)
        add_in_double(learner.regret, select(shortfall > 0.0, shortfall, 0.0))
        add_in_double(learner.imbalance, abs(probability - 0.5))
    return multiplier


@formula
def _squared_distance(constants: KernelConstants, learner: Value) -> Value:
    """Compute ‖θ_0 − θ_1‖², the squared distance between the two arms' coefficients."""
    difference = load(learner.theta[0], constants.truth) - load(learner.theta[1], constants.truth)
    difference = by_precision(
        difference, difference, fma(spread(constants.truth), learner.scenario.gap, difference)
    )
    return dot(difference, difference)


@formula
def _lead(learner: Value, draw: Value, scores: Value) -> Value:
    """Compute xᵀ(θ_0 − θ_1), by which arm 0's estimated reward exceeds arm 1's."""
    lead = scores[0] - scores[1]
    return by_precision(lead, lead, lead + learner.scenario.gap * get(draw.mean_reward, 0))


@formula
def _apply_tie_rule(constants: KernelConstants, learner: Value, schedule: Array, step: int) -> None:
    """Set ε-greedy's rates by whether the arms are within the tie threshold, and say when to check again.

    An update changes their distance by at most |multiplier|·‖x‖. So the rule's verdict stands for the rest
    of the block, or until the multipliers add up to `tie_margin`.
    """
    scenario = learner.scenario
    now, last = schedule[step, scenario.schedule], schedule[len(schedule) - 1, scenario.schedule]
    # Classical ε-greedy has no ties, and 4 is above any threshold.
    squared = select(scenario.policy == GREEDY, 4.0, _squared_distance(constants, learner))
    set_greedy_rates(learner, now, squared > now.tie_threshold**2)
    margin = abs(sqrt(squared) - now.tie_threshold) - (now.tie_threshold - last.tie_threshold)
    margin = select(margin > 1.0, 1.0, margin)  # an overflowed distance says nothing
    put(learner.tie_margin, 0, select(scenario.decay > 0, 0.0, margin / constants.largest_context_norm))


@formula
def _greedy_steps(constants: KernelConstants, learners: Array, draws: Array, schedule: Array) -> None:
    """Take a block of steps under classical or modified ε-greedy."""
    for step in range(len(schedule)):
        previous, draw, scheduled = draws[max(step - 1, 0)], draws[step], schedule[step]
        for index in range(len(learners)):
            learner = learners[index]
            scores = _update_and_score(learner, step, previous.x, draw.x)
            if not everywhere(get(learner.tie_margin, 0) > 0.0):
                _apply_tie_rule(constants, learner, schedule, step)
            choice = choose_greedily(learner, _lead(learner, draw, scores) > 0.0, get(draw.uniform, 0))
            size = scheduled[uint64(learner.scenario.schedule)].step_size
            multiplier = _record_gradient_step(constants, learner, draw, step, size, scores, choice)
            put(learner.tie_margin, 0, get(learner.tie_margin, 0) - abs(multiplier))


@formula
def _smooth_steps(
    constants: KernelConstants,
    learners: Array,
    covariances: Array,
    scratch: Scratch,
    schedule: Array,
    done: int,
) -> None:
    """Take a block of steps under the exponential policy or Thompson sampling, after `done` steps.

    A step is three loops over the scenarios (scores, probabilities, gradients), since the processor cannot
    overlap chains of operations as long as a whole step.
    """
    rows = constants.truth
    for step in range(len(schedule)):
        previous, draw, scheduled = scratch.draws[max(step - 1, 0)], scratch.draws[step], schedule[step]
        for index in range(len(learners)):
            score0, score1 = _update_and_score(learners[index], step, previous.x, draw.x)
            put(learners[index].scores, 0, score0)
            put(learners[index].scores, 1, score1)
        for index in range(len(learners)):
            learner, scenario = learners[index], learners[index].scenario
            lead = _lead(learner, draw, (get(learner.scores, 0), get(learner.scores, 1)))
            if scenario.policy == EXPONENTIAL:
                probability = exponential_probability(lead, scenario.floor)
            else:
                x = load(draw.x, rows)
                for row in range(len(rows)):
                    put(scratch.column, row, dot(load(covariances[index, row], rows), x))
                variance = abs(dot(x, load(scratch.column, rows))) / (done + step + 1)
                probability = thompson_probability(lead, variance, scenario.floor)
                if scenario.policy == HODGES_THOMPSON:
                    threshold = scheduled[scenario.schedule].tie_threshold
                    probability = select(
                        _squared_distance(constants, learner) > threshold**2, probability, 0.5
                    )
            put(learner.probability, 0, probability)
        for index in range(len(learners)):
            learner = learners[index]
            scores = get(learner.scores, 0), get(learner.scores, 1)
            choice = choose_with_probability(
                learner.scenario, get(learner.probability, 0), get(draw.uniform, 0)
            )
            size = scheduled[uint64(learner.scenario.schedule)].step_size
            _record_gradient_step(constants, learner, draw, step, size, scores, choice)


@formula
def learn_block(
    constants: KernelConstants,
    learners: Array,
    covariances: Array,
    scratch: Scratch,
    schedule: Array,
    done: int,
) -> None:
    """Take a step for each row of `schedule`. The learners' policies are all ε-greedy, or none is."""
    rows, steps = constants.truth, len(schedule)
    for index in range(len(learners)):
        for part in range(4):
            put(learners[index].played_arm_0, part, zeros_like(rows))
        put(learners[index].tie_margin, 0, zeros_like(rows))
    if learners[0].scenario.policy < EXPONENTIAL:
        _greedy_steps(constants, learners, scratch.draws, schedule)
    else:
        _smooth_steps(constants, learners, covariances, scratch, schedule, done)
    # The last step's update has no next pass over θ to apply it.
    for index in range(len(learners)):
        for arm in range(2):
            theta, multiplier = learners[index].theta[arm], get(learners[index].multipliers, 2 * steps + arm)
            store(theta, fma(multiplier, load(scratch.draws[steps - 1].x, rows), load(theta, rows)))
