"""Confidence intervals while a contextual bandit learns.

The names in `__all__` are the public interface. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .effects.compare import compare
    from .effects.comparison import Comparison
    from .method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
    from .online.bandit import Bandit, Choice
    from .online.result import Result
    from .simulation.result import Simulation, simulate

__all__ = [
    "Bandit",
    "Choice",
    "Comparison",
    "EpsilonGreedy",
    "Exponential",
    "ModifiedEpsilonGreedy",
    "Result",
    "Simulation",
    "Thompson",
    "compare",
    "simulate",
]

_HOMES = {
    "Bandit": "online.bandit",
    "Choice": "online.bandit",
    "Result": "online.result",
    "Comparison": "effects.comparison",
    "compare": "effects.compare",
    "Simulation": "simulation.result",
    "simulate": "simulation.result",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `banditsgd --help` need not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'method.policies')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
