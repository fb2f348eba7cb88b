"""One ordinary context as the bytes of its model columns, without the cost of NumPy or the full checks."""

import struct
import sys
from math import hypot
from typing import Any

import numpy as np

from banditsgd.data.columns import LARGEST
from banditsgd.data.encoding import Encoding

_ARRAY, _FLOAT = np.ndarray, np.dtype(float)
# A float's top byte holds its exponent's high bits, which tell NaN and huge values from the rest.
_TOP_BYTES = slice(7 if sys.byteorder == "little" else 0, None, 8)
_IS_HUGE = bytes(128 * (byte % 128 >= struct.pack(">d", LARGEST)[0]) for byte in range(256))


class RowPacker:
    """Valid until the encoding gains a level."""

    def __init__(self, encoding: Encoding):
        self._encoding = encoding
        self._pack = struct.Struct(f"{len(encoding.columns)}d").pack
        self._plain_shape = None if encoding.levels else (len(encoding.features),)
        self._prefix = struct.pack("d", 1.0) * encoding.intercept
        self._checked, self._checked_row = b"none", b""

    def packed(self, x: Any) -> bytes | None:
        """None if the context needs the full checks."""
        if type(x) is _ARRAY and x.dtype is _FLOAT and x.shape == self._plain_shape:
            # `update` usually brings back the context that `choose` has just checked.
            if (raw := x.tobytes()) != self._checked:
                if not raw[_TOP_BYTES].translate(_IS_HUGE).isascii():
                    return None
                self._checked, self._checked_row = raw, self._prefix + raw
            return self._checked_row
        encoding = self._encoding
        try:
            values = [x[name] for name in encoding.features] if hasattr(x, "keys") else x[:]
            if len(values) != len(encoding.features):
                return None
            row = [1.0] * encoding.intercept
            if encoding.levels:
                named = dict(zip(encoding.features, values, strict=True))
                row += [value for name, value in named.items() if name not in encoding.levels]
                row += [0.0] * (len(encoding.columns) - len(row))
                for name, columns in encoding.levels.items():
                    if (column := columns[named[name]]) >= 0:
                        row[column] = 1.0
            else:
                row.extend(values)
            return self._pack(*row) if hypot(*row) < LARGEST else None
        except (LookupError, TypeError, ValueError, OverflowError):
            return None
