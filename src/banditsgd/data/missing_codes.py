"""Find numbers such as -999 that stand for a missing value: they lie far outside a column's other values."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.support.diagnostics import Wording

_CODE = re.compile(r"-9|-?(9+[6-9]|77+|88+|666+)(\.9+)?")


class ColumnRange(NamedTuple):
    """The range of a column's ordinary values, and the count of each code-like number outside it."""

    least: float = math.inf
    greatest: float = -math.inf
    codes: Mapping[str, int] = {}

    @classmethod
    def of(cls, numbers: Array) -> "ColumnRange":
        codes: dict[str, int] = {}
        while len(numbers):
            least, greatest = float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers))
            code = next((end for end in (least, greatest) if _CODE.fullmatch(f"{end:.15g}")), None)
            if code is None:
                return cls(codes=codes) if math.isnan(least) else cls(least, greatest, codes)
            others = numbers[numbers != code]
            codes[f"{code:.15g}"], numbers = len(numbers) - len(others), others
        return cls(codes=codes)

    def joined(self, other: "ColumnRange") -> "ColumnRange":
        least, greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        codes = Counter(self.codes) + Counter(other.codes)
        return ColumnRange(
            least,
            greatest,
            {code: n for code, n in codes.items() if not least < float(code) < greatest},
        )

    def _is_far(self, code: float) -> bool:
        """Whether a code is further from the other values than they range, or is the only negative one."""
        distance = max(self.least - code, code - self.greatest)
        return self.least < self.greatest and (
            distance > self.greatest - self.least or code < 0 <= self.least
        )

    def warning(self, column: str) -> str | None:
        if not (far := {code: n for code, n in sorted(self.codes.items()) if self._is_far(float(code))}):
            return None
        rows, advice = sum(far.values()), Wording(f"use --missing={','.join(far)}", "replace it with NaN")
        return (
            f"column {column!r} has {' or '.join(far)} in {rows:,} {'row' if rows == 1 else 'rows'}, and its "
            f"other values lie between {self.least:.6g} and {self.greatest:.6g}. It was read as a number. If "
            f"it is a code for a missing value, the result is wrong: {advice}"
        )
