"""Running sums over a stretch of steps, which join without loss of precision.

A burn-in joins the later stretches only. Subtracting the early ones instead would cancel
catastrophically after an IPW run has diverged and recovered.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.schedules import BurnIn, burnt_steps


@dataclass(frozen=True)
class Bridge:
    """Sums over the steps s of the path D_s = s·(θ̄_s − centre), from which random scaling takes its V.

    When the centre is the last mean θ̄_t, the path starts and ends at 0, and tends to a Brownian bridge.
    """

    time_sums: Array  # Σ1, Σs and Σs²
    path_sum: Array  # ΣD
    timed_path_sum: Array  # Σs·D
    path_products: Array  # ΣDDᵀ, or its diagonal alone when it has the shape of `path_sum`

    def shifted(self, offset: Array, slope: Array, delay: int = 0) -> "Bridge":
        """Give the sums for the path D_s + offset + s·slope, with its steps then renumbered s + delay."""
        product = np.multiply if self.path_products.shape == self.path_sum.shape else np.multiply.outer
        count, times, squares = self.time_sums
        path_sum = self.path_sum + count * offset + times * slope
        timed_path_sum = self.timed_path_sum + times * offset + squares * slope
        # With the line L = offset + s·slope, Σ(D + L)(D + L)ᵀ = ΣDDᵀ + ΣDLᵀ + ΣL(D + L)ᵀ.
        path_by_line = product(self.path_sum, offset) + product(self.timed_path_sum, slope)
        products = (
            self.path_products + path_by_line + product(offset, path_sum) + product(slope, timed_path_sum)
        )
        time_sums = np.array([count, times + delay * count, squares + 2 * delay * times + delay**2 * count])
        return Bridge(time_sums, path_sum, timed_path_sum + delay * path_sum, products)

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
        """Build the sums from `total` = Σ(θ − anchor) and a bridge centred on `anchor`.

        An anchor near θ keeps their digits when θ is far from 0.
        """
        excess = total / steps
        return cls(steps, anchor + excess, totals, bridge and bridge.shifted(np.zeros_like(excess), -excess))

    def then(self, later: "Sums") -> "Sums":
        """Join this stretch to the one that follows it, centring both bridges on their joint mean."""
        steps = self.steps + later.steps
        change = later.mean - self.mean
        # Each stretch's own mean less the joint mean.
        early, late = change * (-later.steps / steps), change * (self.steps / steps)
        bridge = None
        if self.bridge and later.bridge:
            bridge = self.bridge.shifted(np.zeros_like(change), early)
            bridge += later.bridge.shifted(self.steps * early, late, delay=self.steps)
        totals = {name: total + later.totals[name] for name, total in self.totals.items()}
        return Sums(steps, self.mean - early, totals, bridge)

    def average(self, name: str) -> Array:
        """Divide a total by the steps: "hessian" gives Ĥ, and "gram" gives Ŝ."""
        return self.totals[name] / self.steps

    def random_scale(self) -> Array:
        """Compute random scaling's V = t⁻² Σ_s s²(θ̄_s − θ̄_t)(θ̄_s − θ̄_t)ᵀ."""
        assert self.bridge is not None
        return self.bridge.path_products / float(self.steps) ** 2


@dataclass
class Window:
    """The stretches after the burn-in, by the step that each starts after. There are at most eight."""

    burn_in: BurnIn
    stretches: dict[int, Sums] = field(default_factory=dict)

    def extended(self, start: int, sums: Sums) -> "Window":
        """Give the window with one more stretch, and without those that the burn-in now covers.

        The stretch must not run past `schedules.next_restart`. It is joined to the one before unless a
        later burn-in could end between them.
        """
        stretches = dict(self.stretches)
        end = start + sums.steps
        could_be_cut_here = self.burn_in == "auto" and burnt_steps("auto", 8 * start) == start
        if stretches and not could_be_cut_here:
            start, sums = max(stretches), stretches[max(stretches)].then(sums)
        stretches[start] = sums
        burnt = burnt_steps(self.burn_in, end)
        return Window(self.burn_in, {start: kept for start, kept in stretches.items() if start >= burnt})

    def joined(self) -> Sums | None:
        """Join the stretches into the sums of all steps after the burn-in. None if there are none yet."""
        return reduce(Sums.then, self.stretches.values()) if self.stretches else None
