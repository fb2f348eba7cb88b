"""Deciding a column's decimal mark: whether its 1.183 is a little over one, or over a thousand."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from banditsgd.data.numerals import OTHER_MARK, marks_that_fit

# A cell's shape has 1 for each digit but 0. It fits the same marks as the cell, and a column has few shapes.
_TO_SHAPE = str.maketrans("23456789", "1" * 8)
_WHOLE = re.compile(r"[-+−]?([1-9][0-9]{2,})")
_MANY = 20


@dataclass
class DecimalMarkCounts:
    """Counts of a column's cells by what they show about its decimal mark."""

    proofs: Counter[str] = field(default_factory=Counter)  # cells that fit one decimal mark only, by mark
    two_way: Counter[str] = field(default_factory=Counter)  # cells such as 1.183, by their separator
    hundreds: int = 0  # cells such as 950, which suggest that 1.183 has grouped thousands
    thousands: int = 0  # cells such as 1183, which suggest that it has not
    example: str = ""  # of a two-way cell

    def add(self, texts: Iterable[str]) -> "DecimalMarkCounts":
        """Count more cells, and return self."""
        texts = list(texts)
        shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
        for shape, cells in Counter(shapes).items():
            if whole := _WHOLE.fullmatch(shape.strip()):
                if len(whole[1]) == 3:
                    self.hundreds += cells
                else:
                    self.thousands += cells
            elif ("." in shape or "," in shape) and len(fits := marks_that_fit(shape)) == 1:
                self.proofs[fits] += cells
            elif ("." in shape or "," in shape) and fits:
                self.two_way["." if "." in shape else ","] += cells
                self.example = self.example or next(
                    (text.strip() for text in texts if text.translate(_TO_SHAPE) == shape), shape
                )
        return self

    def _separator(self) -> str:
        """The most common separator among the cells that can be read two ways."""
        return self.two_way.most_common(1)[0][0]

    def proven(self) -> str | None:
        """Return the decimal mark if the cells leave no doubt, and otherwise None."""
        if self.proofs:
            mark, cells = self.proofs.most_common(1)[0]
            # One mistyped 12.5 must not outweigh a column of 950 and 1.183.
            return None if min(self.hundreds, self.two_way[mark]) > _MANY * cells else mark
        if len(self.two_way) == 1 and self.thousands > self.two_way.total():
            return self._separator()
        return None

    def likely(self, usual: str | None, neighbours: str | None) -> str | None:
        """Choose the decimal mark, given the format's `usual` one and the one that other columns prove.

        Returns None if the column can truly be read in two ways.
        """
        if proven := self.proven():
            return proven
        if not self.two_way:
            return "."
        separator = self._separator()
        if len(self.two_way) > 1:
            return None
        if neighbours == (other := OTHER_MARK[separator]):
            return other
        if not self.hundreds:
            return separator if separator in (usual, neighbours) else None
        if usual == ".":
            return "." if separator == "," or self.two_way.total() < _MANY else None
        return None
