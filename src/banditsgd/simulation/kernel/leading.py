"""The Bahadur representation's leading term, from the same draws as the learner's."""

from banditsgd.method.arithmetic import Array, Value, formula, select
from banditsgd.method.losses import loss_slope
from banditsgd.method.policies import exponential_probability
from banditsgd.simulation.kernel.layout import EXPONENTIAL, Constants, Scratch
from banditsgd.simulation.kernel.playing import play_greedy, play_smooth, set_rates
from banditsgd.simulation.lanes import dot, fma, get, load, put, store, zero


@formula
def _fill_slopes(constants: Constants, leader: Value, draws: Array, schedule: Array) -> None:
    """ξ*_t is the weighted gradient at θ*, where θ*'s policy acts on the learner's uniform draw."""
    scenario = leader.scenario
    for step in range(len(schedule)):
        lead, uniform = scenario.gap * get(draws[step].signal, 0), get(draws[step].uniform, 0)
        if scenario.policy == EXPONENTIAL:
            _, first, weight = play_smooth(exponential_probability(lead, scenario.floor), uniform, scenario)
        else:
            if step == 0 or scenario.decay > 0:
                set_rates(leader.rates, scenario, schedule[step, scenario.pace], zero() < scenario.gap)
            _, first, weight = play_greedy(lead > 0.0, uniform, leader.rates)
        slope = weight * loss_slope(constants.loss, zero(), get(draws[step].noise, 0), constants.tau)
        put(leader.slopes, 2 * step, select(first, slope, 0.0))
        put(leader.slopes, 2 * step + 1, select(first, 0.0, slope))


@formula
def advance_leading_term(
    constants: Constants, leader: Value, index: int, scratch: Scratch, schedule: Array
) -> None:
    """u_t = (I − η_t H)u_{t−1} − η_t ξ*_t, and its sum."""
    _fill_slopes(constants, leader, scratch.draws, schedule)
    shape, pace = constants.truth, leader.scenario.pace
    for arm in range(2):
        u, total = load(leader.u[arm], shape), leader.total[arm]
        for step in range(len(schedule)):
            store(total, load(total, shape) + u)
            if len(constants.leading_hessian):
                for row in range(len(shape)):
                    put(scratch.column, row, dot(load(constants.leading_hessian[index, arm, row], shape), u))
                pull = load(scratch.column, shape)
            else:
                pull = load(leader.diagonal[arm], shape) * u
            gradient = fma(get(leader.slopes, 2 * step + arm), load(scratch.draws[step].x, shape), pull)
            u = fma(-schedule[step, pace].step_size, gradient, u)
        store(leader.u[arm], u)
