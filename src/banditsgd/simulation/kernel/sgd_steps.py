"""A block of SGD steps for a few learners.

A step waits on the one before it, so the learners take each step in turn and the processor overlaps them.
θ stays in the first-level cache: two arms' coefficients would not fit in 16 vector registers.
In single precision `theta` holds θ − θ*, so a score is xᵀ(θ − θ*). Each `by_precision` below allows for that.
A choice of arm is a triple: P(arm 0), whether arm 0 is played, and the row's weight.
"""

from numpy import uint64

from banditsgd.method.arithmetic import Array, Value, formula, select, sqrt
from banditsgd.method.losses import LINEAR, QUANTILE, loss_slope, plugin_terms
from banditsgd.method.policies import exponential_probability, greedy_probability, thompson_probability
from banditsgd.method.weights import smoothed_weight
from banditsgd.simulation.kernel.lanes import (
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
from banditsgd.simulation.kernel.layout import EXPONENTIAL, GREEDY, HODGES_THOMPSON, KernelConstants, Scratch


@formula
def set_greedy_rates(record: Value, scheduled: Value, apart: Value) -> None:
    """Store ε-greedy's two probabilities and their weights. Arms that are not `apart` are played evenly."""
    settings = record.settings
    epsilon = scheduled.epsilon if settings.decay > 0 else settings.epsilon
    greedy, other = greedy_probability(1.0, epsilon, 2), greedy_probability(0.0, epsilon, 2)
    greedy_weight = smoothed_weight(greedy, 2, settings.gamma, settings.smoothing)
    other_weight = smoothed_weight(other, 2, settings.gamma, settings.smoothing)
    put(record.greedy_probability, 0, select(apart, greedy, 0.5))
    put(record.other_probability, 0, select(apart, other, 0.5))
    put(record.greedy_weight, 0, select(apart, greedy_weight, 1.0))
    put(record.other_weight, 0, select(apart, other_weight, 1.0))


@formula
def choose_greedily(record: Value, arm_0_leads: Value, uniform: Value) -> tuple[Value, Value, Value]:
    """Choose by ε-greedy, at the rates that `set_greedy_rates` stored in the record."""
    probability = select(arm_0_leads, get(record.greedy_probability, 0), get(record.other_probability, 0))
    is_arm_0 = uniform < probability
    explores = is_arm_0 ^ arm_0_leads
    return probability, is_arm_0, select(explores, get(record.other_weight, 0), get(record.greedy_weight, 0))


@formula
def choose_with_probability(
    settings: Value, probability: Value, uniform: Value
) -> tuple[Value, Value, Value]:
    """Choose arm 0 with the given probability, and compute the weight from the played arm's propensity."""
    is_arm_0 = uniform < probability
    propensity = select(is_arm_0, probability, 1.0 - probability)
    return probability, is_arm_0, smoothed_weight(propensity, 2, settings.gamma, settings.smoothing)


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
    true_lead = learner.settings.gap * mean_reward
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
        difference, difference, fma(spread(constants.truth), learner.settings.gap, difference)
    )
    return dot(difference, difference)


@formula
def _lead(learner: Value, draw: Value, scores: Value) -> Value:
    """Compute xᵀ(θ_0 − θ_1), by which arm 0's estimated reward exceeds arm 1's."""
    lead = scores[0] - scores[1]
    return by_precision(lead, lead, lead + learner.settings.gap * get(draw.mean_reward, 0))


@formula
def _apply_tie_rule(constants: KernelConstants, learner: Value, schedule: Array, step: int) -> None:
    """Set ε-greedy's rates by whether the arms are within the tie threshold, and say when to check again.

    An update changes their distance by at most |multiplier|·‖x‖. So the rule's verdict stands for the rest
    of the block, or until the multipliers add up to `tie_margin`.
    """
    settings = learner.settings
    now, last = schedule[step, settings.schedule], schedule[len(schedule) - 1, settings.schedule]
    # Classical ε-greedy has no ties, and 4 is above any threshold.
    squared = select(settings.policy == GREEDY, 4.0, _squared_distance(constants, learner))
    set_greedy_rates(learner, now, squared > now.tie_threshold**2)
    margin = abs(sqrt(squared) - now.tie_threshold) - (now.tie_threshold - last.tie_threshold)
    margin = select(margin > 1.0, 1.0, margin)  # an overflowed distance says nothing
    put(learner.tie_margin, 0, select(settings.decay > 0, 0.0, margin / constants.largest_context_norm))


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
            size = scheduled[uint64(learner.settings.schedule)].step_size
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

    A step is three loops over the learners (scores, probabilities, gradients), since the processor cannot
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
            learner, settings = learners[index], learners[index].settings
            lead = _lead(learner, draw, (get(learner.scores, 0), get(learner.scores, 1)))
            if settings.policy == EXPONENTIAL:
                probability = exponential_probability(lead, settings.floor)
            else:
                x = load(draw.x, rows)
                for row in range(len(rows)):
                    put(scratch.column, row, dot(load(covariances[index, row], rows), x))
                variance = abs(dot(x, load(scratch.column, rows))) / (done + step + 1)
                probability = thompson_probability(lead, variance, settings.floor)
                if settings.policy == HODGES_THOMPSON:
                    threshold = scheduled[settings.schedule].tie_threshold
                    probability = select(
                        _squared_distance(constants, learner) > threshold**2, probability, 0.5
                    )
            put(learner.probability, 0, probability)
        for index in range(len(learners)):
            learner = learners[index]
            scores = get(learner.scores, 0), get(learner.scores, 1)
            choice = choose_with_probability(
                learner.settings, get(learner.probability, 0), get(draw.uniform, 0)
            )
            size = scheduled[uint64(learner.settings.schedule)].step_size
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
    if learners[0].settings.policy < EXPONENTIAL:
        _greedy_steps(constants, learners, scratch.draws, schedule)
    else:
        _smooth_steps(constants, learners, covariances, scratch, schedule, done)
    # The last step's update has no next pass over θ to apply it.
    for index in range(len(learners)):
        for arm in range(2):
            theta, multiplier = learners[index].theta[arm], get(learners[index].multipliers, 2 * steps + arm)
            store(theta, fma(multiplier, load(scratch.draws[steps - 1].x, rows), load(theta, rows)))
