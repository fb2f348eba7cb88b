"""Try a user's functions before a study starts: refuse those that fail, and warn of those that mislead."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.random import Generator, default_rng

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell
from banditsgd.simulation.general.block import Block
from banditsgd.simulation.general.environment import BLOCK, draw_contexts, draw_noise, draw_rewards, draws
from banditsgd.simulation.general.learners import FAR, UserLearners, start_learners
from banditsgd.simulation.user_code import RunningMethod, UserMethod, at_step

_RESAMPLE = ". To resample the rows of an array X, return X[rng.integers(len(X), size=n)]"


def _has_functions(cell: Cell) -> bool:
    return (
        isinstance(cell.method, UserMethod)
        or any(map(callable, vars(cell).values()))
        or type(cell.rule) not in KERNEL_POLICIES
    )


@np.errstate(all="ignore")
def _first_steps(cell: Cell, replications: int, steps: int, drawn: tuple[Array, ...] | None = None) -> Block:
    everyone = list(range(replications))
    return start_learners([cell], 0, everyone).advance(*drawn or next(draws(cell, 0, everyone, steps)))


def _is_settled(running: RunningMethod, cell: Cell, is_last: bool) -> bool:
    """Say whether a method has given an answer, or has diverged. At the last try, refuse one that has not."""
    try:
        answer = running.answer()
    except ValueError:
        if is_last:
            raise
        return False
    estimate, covariance = running.checked(answer)
    has_diverged = (np.abs(estimate - cell.truth) > FAR * cell.divergence_distance).any()
    is_number = ~(np.isnan(estimate).any(axis=(1, 2)) | np.isnan(covariance).any(axis=(1, 2, 3)))
    if is_last and not (has_diverged or is_number.any()):
        raise ValueError(
            f"`estimate` of the method {running.method.name!r} gives NaN, and it has not diverged"
        )
    return bool(has_diverged or is_number.any())


@np.errstate(all="ignore")
def _try_methods(cell: Cell, observers: Sequence[UserMethod], replications: int, first_time: int) -> None:
    """Run the user's methods until each has answered.

    One may need some rows first, or have a burn-in. So it is asked after 8, 16, 32, … steps, and must answer
    only when its first results are due.
    """
    everyone = list(range(replications))
    learners, blocks = start_learners([cell], 0, everyone), draws(cell, 0, everyone, 1)
    watching = [RunningMethod(method, learners.theta_0) for method in observers]
    pending = [*watching, *([learners.running] if isinstance(learners, UserLearners) else [])]
    has_diverged = False
    for t, drawn in enumerate(blocks, 1):
        block = learners.advance(*drawn)
        with at_step(t):
            has_diverged |= (np.abs(learners.state.theta - cell.truth) > FAR * cell.divergence_distance).any()
            if np.isnan(learners.state.theta).any() and not has_diverged:
                raise ValueError(
                    f"`state.theta` of the method {cell.method_name!r} is NaN, and has not diverged"
                )
            for running in watching:
                running.step(*block.row(0))
            if t == first_time or (t >= 8 and t.bit_count() == 1):
                is_last = t == first_time and not has_diverged
                pending = [running for running in pending if not _is_settled(running, cell, is_last)]
        if not pending or t == first_time:
            return


def try_functions(cell: Cell, observers: Sequence[UserMethod], first_time: int) -> None:
    """Take a few steps with any code of the user's, so that a fault is refused before any work."""
    # The counts differ from the arms and the coefficients, so that a transposed array shows.
    steps, replications, *_ = (size for size in (3, 5, 7, 11) if size not in cell.shape)
    if _has_functions(cell):
        _first_steps(cell, replications, steps)
    if observers or isinstance(cell.method, UserMethod):
        _try_methods(cell, observers, replications, first_time)


def _not_reproducible(setting: str) -> str:
    return (
        f"the {setting} function gives different results for the same arguments, so `seed` does not fix the "
        "study's results. It should keep no state, and draw only from `rng` if it is given one"
    )


def _misuse_of_rng(setting: str, draw: Callable[[Generator], Array]) -> Iterator[str]:
    """Check that a function's draws, which have a row for each step, follow its generator."""
    first, again, *others = (draw(default_rng(seed)).reshape(BLOCK, -1) for seed in (0, 0, 1, 2))
    is_fixed = (np.ptp(first, axis=0) > 0) & (np.array(others) == first).all(axis=(0, 1))
    if not np.array_equal(first, again):
        yield _not_reproducible(setting)
    elif is_fixed.any():
        which = "" if is_fixed.all() else f" in column {is_fixed.argmax()}"
        yield (
            f"the {setting} function returns the same values{which} whatever `rng` is, so the replications "
            "repeat the same draws, and the coverage means little. Draw from `rng`"
            + (_RESAMPLE if setting == "contexts" else "")
        )


def contract_breaches(cell: Cell) -> Iterator[str]:
    """Warn of functions that ignore their generator, or that draw from another."""
    if not _has_functions(cell):
        return
    if cell.contexts:
        yield from _misuse_of_rng("contexts", lambda rng: draw_contexts(cell, [rng], BLOCK))
    drawn = next(draws(cell, 0, list(range(20)), 10))
    x = draw_contexts(cell, [default_rng(3)], BLOCK)
    if cell.reward:
        yield from _misuse_of_rng("reward", lambda rng: draw_rewards(cell, [rng], x, 0))
    elif callable(cell.noise) and "noise" not in cell.unused:
        yield from _misuse_of_rng("noise", lambda rng: draw_noise(cell, [rng], x))
    first, again = (_first_steps(cell, 20, 10, drawn) for _ in range(2))
    if not np.array_equal(first.played, again.played):
        yield _not_reproducible("policy" if isinstance(cell.method, str) else "policy or the method's step")
    elif not np.array_equal(first.weight, again.weight, equal_nan=True):
        yield _not_reproducible("weight")
