"""Add a block of steps to the running sums: those of θ − θ*, Ĥ and Ŝ, and the Bahadur leading term's."""

from banditsgd.method.arithmetic import Array, Value, formula, select
from banditsgd.method.losses import loss_slope
from banditsgd.method.policies import exponential_probability
from banditsgd.simulation.kernel.lanes import (
    by_precision,
    dot,
    fma,
    get,
    load,
    lowest_bit,
    put,
    spread,
    store,
    store_triangle,
    zeros_like,
)
from banditsgd.simulation.kernel.layout import EXPONENTIAL, KernelConstants, Scratch
from banditsgd.simulation.kernel.sgd_steps import choose_greedily, choose_with_probability, set_greedy_rates


@formula
def _add_product(total: Array, rows: Value, left: Value, right: Value) -> None:
    """Add left·right to the first `len(rows)` vectors of `total`."""
    store(total, fma(left, right, load(total, rows)))


@formula
def add_to_error_sums(
    constants: KernelConstants, learner: Value, draws: Array, steps: int, summed: float
) -> None:
    """Add a block's iterates to the sum of θ − θ*, and that sum to random scaling's sums.

    The iterates add up to `steps` times the last θ, less each update times the number of iterates before it.
    That costs less than a sum inside the update. Random scaling takes one point per block, at time `summed`,
    since the sum is nearly linear within one.
    """
    rows = constants.truth
    for arm in range(2):
        stored, truth = (
            load(learner.theta[arm], rows),
            spread(constants.truth) * (1 - arm * learner.settings.gap),
        )
        error = by_precision(stored, stored - truth, stored)
        error_sum = fma(error, steps, load(learner.error_sum[arm], rows))
        minus_earlier = zeros_like(rows)
        for step in range(steps):
            minus_earlier = minus_earlier - 1.0
            multiplier = get(learner.multipliers, 2 * step + 2 + arm)
            error_sum = fma(multiplier * minus_earlier, load(draws[step].x, rows), error_sum)
        store(learner.error_sum[arm], error_sum)
        if constants.keeps_random_scaling:
            _add_product(learner.path_sum[arm], rows, error_sum, steps)
            _add_product(learner.time_weighted_sum[arm], rows, error_sum, steps * summed)
            _add_product(learner.square_sum[arm], rows, error_sum * steps, error_sum)


@formula
def add_to_moments(
    constants: KernelConstants, learners: Array, moments: Array, scratch: Scratch, steps: int
) -> None:
    """Add a block to Ĥ and Ŝ, a replication at a time. All learners share its products xxᵀ.

    Here a vector runs along xxᵀ and not across replications, so that a step costs its own arm only.
    """
    for lane in range(len(moments)):
        for step in range(steps):
            store_triangle(scratch.products[step].tiles, scratch.draws[step].x, lane)
        for index in range(len(learners)):
            played_arm_0, terms = 0, learners[index].plugin_terms
            for part in range(4):
                played_arm_0 |= int(learners[index].played_arm_0[part, lane]) << 16 * part
            for arm in range(2):
                sums = moments[lane, index, arm]
                for tile in range(sums.shape[1]):
                    hessian, gram = load(sums[0, tile], constants.tile), load(sums[1, tile], constants.tile)
                    steps_left = played_arm_0 ^ (arm * ((1 << steps) - 1))  # a bit for each of this arm's
                    while steps_left:
                        step = lowest_bit(steps_left)
                        steps_left &= steps_left - 1
                        products = load(scratch.products[step].tiles[tile], constants.tile)
                        hessian = fma(terms[step, 0, lane], products, hessian)
                        gram = fma(terms[step, 1, lane], products, gram)
                    store(sums[0, tile], hessian)
                    store(sums[1, tile], gram)


@formula
def _fill_slopes(constants: KernelConstants, term: Value, draws: Array, schedule: Array) -> None:
    """Compute ξ*_t = slope·x for a block: the weighted gradient at θ*, for the arm that θ*'s policy plays."""
    settings = term.settings
    for step in range(len(schedule)):
        lead = settings.gap * get(draws[step].mean_reward, 0)
        uniform = get(draws[step].uniform, 0)
        if settings.policy == EXPONENTIAL:
            probability = exponential_probability(lead, settings.floor)
            _, is_arm_0, weight = choose_with_probability(settings, probability, uniform)
        else:
            if step == 0 or settings.decay > 0:
                set_greedy_rates(term, schedule[step, settings.schedule], zeros_like(lead) < settings.gap)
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
    rows, own_schedule = constants.truth, term.settings.schedule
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
