"""Compile a function that calls the formulas, with a disk cache that cannot go stale."""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.extending import overload, register_jitable

from banditsgd.method import arithmetic
from banditsgd.support.sources import source_digest, was_edited_since

# No fastmath: IPW runs can overflow, and a result must not depend on how the compiler orders a sum.
# No reference counting: callers own every array, so a view in an inner loop costs nothing.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def cpu_features() -> str:
    """List the instruction sets that compiled code may use, as LLVM names them."""
    chosen = numba.config.CPU_FEATURES
    return str(binding.get_host_cpu_features().flatten() if chosen is None else chosen)


def _use_for_floats(operation: Callable[..., Any], scalar: Callable[[float], float]) -> None:
    """Have compiled code use the function `scalar` where a formula calls `operation` on a float."""

    @overload(operation, jit_options=_OPTIONS)
    def implement(value: Any) -> Any:
        def apply(value: Any) -> float:
            return scalar(value)

        return apply if isinstance(value, numba.types.Float) else None


for _name in ("sqrt", "exp", "log", "erfc"):
    _use_for_floats(getattr(arithmetic, _name), getattr(math, _name))


@overload(arithmetic.select, jit_options=_OPTIONS)
def _select_scalar(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Give compiled code `select` for a single condition."""

    def scalar_select(condition: Any, if_true: Any, if_false: Any) -> Any:
        return if_true if condition else if_false

    return scalar_select if isinstance(condition, numba.types.Boolean) else None


def register_formulas() -> None:
    """Let compiled code call every formula defined so far."""
    while arithmetic.UNREGISTERED_FORMULAS:
        register_jitable(forceinline=True, **_OPTIONS)(arithmetic.UNREGISTERED_FORMULAS.pop())


class _OptionalCache(FunctionCache):
    """Numba's disk cache, where a damaged file or a failed write costs a compilation and not the command."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # damage surfaces as any of pickle's many errors
            with suppress(OSError):
                self.flush()  # a fresh index, so that the compiled code can be saved again
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, code)


@cache
def compiled(function: Any, variant: object = None) -> Any:
    """Compile `function` to machine code. Give each argument signature its own `variant`.

    The cache file is named for all the source that the function reaches, the CPU and the variant. So a
    changed callee is noticed, and processes that race to fill a file write the same thing. Source that was
    edited since this process loaded it is not the code that runs here, so then no cache is used.
    """
    register_formulas()
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    key = repr((source_digest(function.__module__), cpu, cpu_features(), numba.__version__, variant))
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = f"{function.__name__}_{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    dispatcher = numba.njit(**_OPTIONS)(named)
    if not was_edited_since(function.__module__, arithmetic.LOADED_AT):
        with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
            dispatcher._cache = _OptionalCache(named)  # noqa: SLF001 (Numba has no public way to do this)
    return dispatcher
