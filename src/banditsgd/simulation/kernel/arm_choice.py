"""Choose an arm with a uniform draw. A choice is P(arm 0), whether arm 0 is played, and the row's weight."""

from banditsgd.method.arithmetic import Value, formula, select
from banditsgd.method.policies import greedy_probability
from banditsgd.method.weights import smoothed_weight
from banditsgd.simulation.lanes import get, put


@formula
def set_greedy_rates(record: Value, scheduled: Value, apart: Value) -> None:
    """Store ε-greedy's two probabilities and their weights. Arms that are not `apart` are played evenly."""
    scenario = record.scenario
    epsilon = scheduled.epsilon if scenario.decay > 0 else scenario.epsilon
    greedy, other = greedy_probability(1.0, epsilon, 2), greedy_probability(0.0, epsilon, 2)
    greedy_weight = smoothed_weight(greedy, 2, scenario.gamma, scenario.smoothing)
    other_weight = smoothed_weight(other, 2, scenario.gamma, scenario.smoothing)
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
    scenario: Value, probability: Value, uniform: Value
) -> tuple[Value, Value, Value]:
    """Choose arm 0 with the given probability, and compute the weight from the played arm's propensity."""
    is_arm_0 = uniform < probability
    propensity = select(is_arm_0, probability, 1.0 - probability)
    return probability, is_arm_0, smoothed_weight(propensity, 2, scenario.gamma, scenario.smoothing)
