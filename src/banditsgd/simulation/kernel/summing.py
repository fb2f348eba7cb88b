"""Add a learned block to the running sums: those of θ − θ*, and Ĥ and Ŝ."""

from banditsgd.method.arithmetic import Array, Value, formula
from banditsgd.simulation.kernel.layout import TILE, Constants, Scratch
from banditsgd.simulation.lanes import WIDTH, fma, get, load, lowest_bit, spread, store, store_triangle, zero


@formula
def add_to_paths(constants: Constants, learner: Value, draws: Array, steps: int, clock: float) -> None:
    """Sum the block's θ − θ* from its last θ and its moves, which costs less than a sum inside the update.

    Random scaling's sums take one point per block: the partial sums barely bend within one.
    """
    shape = constants.truth
    for arm in range(2):
        path, truth = learner.path[arm], spread(shape) * (1 - arm * learner.scenario.gap)
        partial = fma(load(learner.theta[arm], shape) - truth, steps, load(path[0], shape))
        missed = zero()  # minus the number of the block's iterates that came before a move
        for step in range(steps):
            missed = missed - 1.0
            partial = fma(
                get(learner.moves, 2 * step + 2 + arm) * missed, load(draws[step].x, shape), partial
            )
        store(path[0], partial)
        if constants.keeps_bridge:
            store(path[1], fma(partial, steps, load(path[1], shape)))
            store(path[2], fma(partial, steps * clock, load(path[2], shape)))
            store(path[3], fma(partial * steps, partial, load(path[3], shape)))


@formula
def add_to_moments(learners: Array, moments: Array, scratch: Scratch, steps: int) -> None:
    """Add the block to Ĥ and Ŝ, a replication at a time. All scenarios share its products xxᵀ.

    Here a vector runs along xxᵀ and not across replications, so that a step costs its own arm only.
    """
    for lane in range(WIDTH):
        for step in range(steps):
            store_triangle(scratch.products[step].tiles, scratch.draws[step].x, lane)
        for index in range(len(learners)):
            played, terms = int(learners[index].played_first[lane]), learners[index].terms
            for arm in range(2):
                sums = moments[lane, index, arm]
                for tile in range(sums.shape[1]):
                    hessian, gram = load(sums[0, tile], TILE), load(sums[1, tile], TILE)
                    left = played ^ (arm * ((1 << steps) - 1))
                    while left:
                        step = lowest_bit(left)
                        left &= left - 1
                        products = load(scratch.products[step].tiles[tile], TILE)
                        hessian = fma(terms[step, 0, lane], products, hessian)
                        gram = fma(terms[step, 1, lane], products, gram)
                    store(sums[0, tile], hessian)
                    store(sums[1, tile], gram)
