"""Whether a column's 1.183 is a little over one, or over a thousand."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from banditsgd.data.numerals import OTHER_MARK, marks_that_fit

# Cells of one shape are alike here, and a column has few shapes.
_TO_SHAPE = str.maketrans("23456789", "1" * 8)
_WHOLE = re.compile(r"[-+−]?([1-9][0-9]{2,})")
_MANY = 20


@dataclass
class Tally:
    """What a column's cells show."""

    proofs: Counter[str] = field(default_factory=Counter)  # cells that fit one decimal mark only, by mark
    two_way: Counter[str] = field(default_factory=Counter)  # cells such as 1.183, by their separator
    hundreds: int = 0  # cells such as 950, as a column with grouped thousands has
    thousands: int = 0  # cells such as 1183, as it has not
    example: str = ""  # of a two-way cell

    def add(self, texts: Iterable[str]) -> "Tally":
        texts = list(texts)
        shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
        for shape, cells in Counter(shapes).items():
            if whole := _WHOLE.fullmatch(shape.strip()):
                self.hundreds += cells * (len(whole[1]) == 3)
                self.thousands += cells * (len(whole[1]) > 3)
            elif ("." in shape or "," in shape) and len(fits := marks_that_fit(shape)) == 1:
                self.proofs[fits] += cells
            elif ("." in shape or "," in shape) and fits:
                self.two_way["." if "." in shape else ","] += cells
                self.example = self.example or next(
                    (text.strip() for text in texts if text.translate(_TO_SHAPE) == shape), shape
                )
        return self

    def _separator(self) -> str:
        return self.two_way.most_common(1)[0][0]

    def proven(self) -> str | None:
        """The decimal mark, if the cells leave no doubt."""
        if self.proofs:
            mark, cells = self.proofs.most_common(1)[0]
            # One mistyped 12.5 must not outweigh a column of 950 and 1.183.
            return None if min(self.hundreds, self.two_way[mark]) > _MANY * cells else mark
        if len(self.two_way) == 1 and self.thousands > self.two_way.total():
            return self._separator()
        return None

    def likely(self, usual: str | None, neighbours: str | None) -> str | None:
        """The decimal mark, given the format's `usual` one and the one that other columns prove.

        None if the column can truly be read in two ways.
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
