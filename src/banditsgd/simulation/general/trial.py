"""Try a user's functions before a study starts: refuse those that fail, and warn of those that mislead."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator, default_rng

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell
from banditsgd.simulation.general.environment import BLOCK, draw_contexts, draw_noise, draws
from banditsgd.simulation.general.learners import Block, Learners

_RESAMPLE = ". To resample the rows of an array X, return X[rng.integers(len(X), size=n)]"


def _has_functions(cell: Cell) -> bool:
    return any(map(callable, vars(cell).values())) or type(cell.rule) not in KERNEL_POLICIES


@np.errstate(all="ignore")
def _first_steps(cell: Cell, replications: int, steps: int, drawn: tuple[Array, ...] | None = None) -> Block:
    everyone = list(range(replications))
    return Learners([cell], 0, everyone).advance(*drawn or next(draws(cell, 0, everyone, steps)))


def try_functions(cell: Cell) -> None:
    """Take a few steps with any functions of the user's, so that a faulty one is refused before any work."""
    if _has_functions(cell):
        # The counts differ from the arms and the coefficients, so that a transposed array shows.
        steps, replications, *_ = (size for size in (3, 5, 7, 11) if size not in cell.shape)
        _first_steps(cell, replications, steps)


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
            f"the {setting} function returns the same values{which} whatever `rng` is, so every replication "
            f"repeats those {BLOCK} rows over and over, and the coverage means little. Draw from `rng`"
            + (_RESAMPLE if setting == "contexts" else "")
        )


def contract_breaches(cell: Cell) -> Iterator[str]:
    """Warn of functions that ignore their generator, or that draw from another."""
    if not _has_functions(cell):
        return
    if cell.contexts:
        yield from _misuse_of_rng("contexts", lambda rng: draw_contexts(cell, [rng], BLOCK))
    drawn = next(draws(cell, 0, list(range(20)), 10))
    if callable(cell.noise) and "noise" not in cell.unused:
        x = draw_contexts(cell, [default_rng(3)], BLOCK)
        yield from _misuse_of_rng("noise", lambda rng: draw_noise(cell, [rng], x))
    first, again = (_first_steps(cell, 20, 10, drawn) for _ in range(2))
    if not np.array_equal(first.played, again.played):
        yield _not_reproducible("policy")
    elif not np.array_equal(first.weight, again.weight, equal_nan=True):
        yield _not_reproducible("weight")
