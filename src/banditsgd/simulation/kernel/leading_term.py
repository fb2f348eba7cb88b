"""The Bahadur representation's leading term, from the same draws as the learner's."""

from banditsgd.method.arithmetic import Array, Value, formula, select
from banditsgd.method.losses import loss_slope
from banditsgd.method.policies import exponential_probability
from banditsgd.simulation.kernel.arm_choice import choose_greedily, choose_with_probability, set_greedy_rates
from banditsgd.simulation.kernel.layout import EXPONENTIAL, KernelConstants, Scratch
from banditsgd.simulation.lanes import dot, fma, get, load, put, store, zeros_like


@formula
def _fill_slopes(constants: KernelConstants, term: Value, draws: Array, schedule: Array) -> None:
    """Compute ξ*_t = slope·x for a block: the weighted gradient at θ*, for the arm that θ*'s policy plays."""
    scenario = term.scenario
    for step in range(len(schedule)):
        lead = scenario.gap * get(draws[step].mean_reward, 0)
        uniform = get(draws[step].uniform, 0)
        if scenario.policy == EXPONENTIAL:
            probability = exponential_probability(lead, scenario.floor)
            _, is_arm_0, weight = choose_with_probability(scenario, probability, uniform)
        else:
            if step == 0 or scenario.decay > 0:
                set_greedy_rates(term, schedule[step, scenario.schedule], zeros_like(lead) < scenario.gap)
            _, is_arm_0, weight = choose_greedily(term, lead > 0.0, uniform)
        slope = weight * loss_slope(
            constants.loss, zeros_like(lead), get(draws[step].noise, 0), constants.tau
        )
        put(term.slopes, 2 * step, select(is_arm_0, slope, 0.0))
        put(term.slopes, 2 * step + 1, select(is_arm_0, 0.0, slope))


@formula
def advance_leading_term(
    constants: KernelConstants, term: Value, index: int, scratch: Scratch, schedule: Array
) -> None:
    """Run u_t = (I − η_t H)u_{t−1} − η_t ξ*_t through a block, and add each u_{t−1} to their sum.

    θ*'s policy acts on the learner's uniform draw.
    """
    _fill_slopes(constants, term, scratch.draws, schedule)
    rows, own_schedule = constants.truth, term.scenario.schedule
    for arm in range(2):
        u, u_sum = load(term.u[arm], rows), term.u_sum[arm]
        for step in range(len(schedule)):
            store(u_sum, load(u_sum, rows) + u)
            if len(constants.leading_hessian):
                for row in range(len(rows)):
                    put(scratch.column, row, dot(load(constants.leading_hessian[index, arm, row], rows), u))
                hessian_times_u = load(scratch.column, rows)
            else:
                hessian_times_u = load(term.hessian_diagonal[arm], rows) * u
            gradient = fma(
                get(term.slopes, 2 * step + arm), load(scratch.draws[step].x, rows), hessian_times_u
            )
            u = fma(-schedule[step, own_schedule].step_size, gradient, u)
        store(term.u[arm], u)
