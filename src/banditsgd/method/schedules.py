"""Everything that depends on the step number alone."""

from collections.abc import Iterator
from itertools import count, takewhile

from banditsgd.method.arithmetic import Value, formula
from banditsgd.support.checks import require_count

ETA, ALPHA, MELTDOWN = 2.5, 0.8, 300

BurnIn = int | str  # a number of steps, or "auto"


@formula
def step_size(step: int, eta: Value, alpha: float, meltdown: int) -> Value:
    """Compute the step size η_t = η·max(t, meltdown)^-α."""
    return eta * float(max(step, meltdown)) ** -alpha


@formula
def tie_threshold(step: int, alpha: float) -> float:
    """Compute t^(-α/4), the distance within which modified ε-greedy treats two arms as equal."""
    return float(step) ** (-alpha / 4)


@formula
def exploration_rate(step: int, epsilon: float, decay: float) -> float:
    """Compute ε_t = ε + (1 − ε)·t^-decay, which falls from 1 to ε. A decay of 0 means a constant ε."""
    return epsilon + (1 - epsilon) * float(step) ** -decay if decay > 0 else epsilon


def require_burn_in(burn_in: object) -> None:
    if burn_in != "auto":
        require_count("burn-in, unless it is 'auto',", burn_in, 0)


def restart_times() -> Iterator[int]:
    """Yield 100, 150, 200, 300, 400, 600, ...: the steps at which an automatic burn-in may end.

    Running sums start afresh after each, so that the earlier ones can be left out.
    """
    for doublings in count():
        yield 100 << doublings
        yield 150 << doublings


def burnt_steps(burn_in: BurnIn, steps: int) -> int:
    """Count the first steps, of `steps`, that are left out.

    "auto" cuts at the last of `restart_times` within the first eighth.
    """
    if burn_in != "auto":
        return int(burn_in)
    return max(takewhile(lambda time: 8 * time <= steps, restart_times()), default=0)


def next_restart(burn_in: BurnIn, steps: int) -> int:
    """Find the first step after `steps` at which a burn-in could end."""
    scheduled = next(time for time in restart_times() if time > steps)
    return int(burn_in) if burn_in != "auto" and steps < int(burn_in) < scheduled else scheduled
