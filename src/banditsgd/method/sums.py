"""Running sums over a stretch of steps, which join without loss of precision.

A burn-in joins the later stretches only. Subtracting the early ones instead would cancel
catastrophically after an IPW run has blown up and recovered.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.schedules import BurnIn, burnt_steps


@dataclass(frozen=True)
class Bridge:
    """Sums over s of the path D_s = s·(θ̄_s − centre), from which random scaling takes its V."""

    clock: Array  # Σ1, Σs, Σs²
    level: Array  # ΣD
    tilt: Array  # Σs·D
    square: Array  # ΣDDᵀ, or its diagonal alone when it has the shape of `level`

    def shifted(self, offset: Array, slope: Array, delay: int = 0) -> "Bridge":
        """The sums for the path D_s + offset + s·slope, on a clock that reads s + delay."""
        product = np.multiply if self.square.shape == self.level.shape else np.multiply.outer
        ones, ticks, squares = self.clock
        level = self.level + ones * offset + ticks * slope
        tilt = self.tilt + ticks * offset + squares * slope
        before = product(self.level, offset) + product(self.tilt, slope)
        square = self.square + before + product(offset, level) + product(slope, tilt)
        clock = np.array([ones, ticks + delay * ones, squares + 2 * delay * ticks + delay**2 * ones])
        return Bridge(clock, level, tilt + delay * level, square)

    def __add__(self, other: "Bridge") -> "Bridge":
        return Bridge(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Sums:
    """The mean iterate of `steps` steps, totals that simply add (Ĥ, Ŝ), and the bridge about that mean."""

    steps: int
    mean: Array
    totals: dict[str, Array]
    bridge: Bridge | None

    @classmethod
    def about(
        cls, anchor: Array | float, steps: int, total: Array, totals: dict[str, Array], bridge: Bridge | None
    ) -> "Sums":
        """From sums of θ − anchor. An anchor near θ keeps their digits when θ is far from 0."""
        drift = total / steps
        return cls(steps, anchor + drift, totals, bridge and bridge.shifted(np.zeros_like(drift), -drift))

    def then(self, later: "Sums") -> "Sums":
        steps = self.steps + later.steps
        change = later.mean - self.mean
        early, late = change * (-later.steps / steps), change * (self.steps / steps)
        bridge = None
        if self.bridge and later.bridge:
            bridge = self.bridge.shifted(np.zeros_like(change), early)
            bridge += later.bridge.shifted(self.steps * early, late, delay=self.steps)
        totals = {name: total + later.totals[name] for name, total in self.totals.items()}
        return Sums(steps, self.mean - early, totals, bridge)

    def average(self, name: str) -> Array:
        return self.totals[name] / self.steps

    def random_scale(self) -> Array:
        """V = t⁻² Σ_s s²(θ̄_s − θ̄_t)(θ̄_s − θ̄_t)ᵀ."""
        assert self.bridge is not None
        return self.bridge.square / float(self.steps) ** 2


@dataclass
class Window:
    """The stretches after the burn-in, by the step that each starts after. There are at most eight."""

    burn_in: BurnIn
    stretches: dict[int, Sums] = field(default_factory=dict)

    def extended(self, start: int, sums: Sums) -> "Window":
        """With one more stretch, which must not run past `schedules.next_restart`."""
        stretches = dict(self.stretches)
        end = start + sums.steps
        could_be_cut_here = self.burn_in == "auto" and burnt_steps("auto", 8 * start) == start
        if stretches and not could_be_cut_here:
            start, sums = max(stretches), stretches[max(stretches)].then(sums)
        stretches[start] = sums
        burnt = burnt_steps(self.burn_in, end)
        return Window(self.burn_in, {start: kept for start, kept in stretches.items() if start >= burnt})

    def joined(self) -> Sums | None:
        return reduce(Sums.then, self.stretches.values()) if self.stretches else None
