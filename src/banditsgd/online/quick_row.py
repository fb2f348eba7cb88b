"""One ordinary context as the bytes of its model columns, without the cost of NumPy or the full checks."""

import struct
from math import hypot
from typing import Any

import numpy as np

from banditsgd.online.columns import LARGEST
from banditsgd.online.encoding import Encoding

_ARRAY, _FLOAT = np.ndarray, np.dtype(float)


class RowPacker:
    """Valid until the encoding gains a level."""

    def __init__(self, encoding: Encoding):
        self._encoding = encoding
        self._pack = struct.Struct(f"{len(encoding.columns)}d").pack
        self._plain_shape = None if encoding.levels else (len(encoding.features),)
        self._prefix = struct.pack("d", 1.0) * encoding.intercept
        self._checked = b"none"

    def packed(self, x: Any) -> bytes | None:
        """None if the context needs the full checks."""
        if type(x) is _ARRAY and x.dtype is _FLOAT and x.shape == self._plain_shape:
            # `update` usually brings back the context that `choose` has just checked.
            if (raw := x.tobytes()) != self._checked:
                if not hypot(*x.tolist()) < LARGEST:
                    return None
                self._checked = raw
            return self._prefix + raw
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
