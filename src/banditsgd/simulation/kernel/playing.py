"""From the arms' scores and a uniform draw to P(arm 0), whether arm 0 is played, and the row's weight."""

from banditsgd.method.arithmetic import Array, Value, formula, select
from banditsgd.method.policies import greedy_probability
from banditsgd.method.weights import smoothed_weight
from banditsgd.simulation.lanes import get, put


@formula
def set_rates(rates: Array, scenario: Value, tick: Value, apart: Value) -> None:
    """ε-greedy's high and low probability, and their weights. Arms that are not `apart` are played evenly."""
    epsilon = tick.epsilon if scenario.decay > 0 else scenario.epsilon
    for behind in range(2):
        chance = greedy_probability(1.0 - behind, epsilon, 2)
        weight = smoothed_weight(chance, 2, scenario.gamma, scenario.smoothing)
        put(rates, behind, select(apart, chance, 0.5))
        put(rates, 2 + behind, select(apart, weight, 1.0))


@formula
def play_greedy(ahead: Value, uniform: Value, rates: Array) -> tuple[Value, Value, Value]:
    """`ahead` is whether arm 0 has the higher score."""
    chance = select(ahead, get(rates, 0), get(rates, 1))
    first = uniform < chance
    return chance, first, select(first ^ ahead, get(rates, 3), get(rates, 2))


@formula
def play_smooth(chance: Value, uniform: Value, scenario: Value) -> tuple[Value, Value, Value]:
    first = uniform < chance
    propensity = select(first, chance, 1.0 - chance)
    return chance, first, smoothed_weight(propensity, 2, scenario.gamma, scenario.smoothing)
