"""Counts of a log's lines: used, dropped, header, blank and so on."""

from dataclasses import asdict, astuple, dataclass


@dataclass
class LineAccount:
    """Counts of a log's lines by how they were handled.

    `lines` is counted independently, so the other counts must add up to it. In a format without lines, a
    record counts as one.
    """

    files: int = 0
    lines: int = 0
    headers: int = 0
    titles: int = 0  # lines above the header, comments, and a row of totals
    blank: int = 0
    continued: int = 0  # the later lines of a cell that has several
    already_learned: int = 0
    rows: int = 0  # handed on, to be used or left out

    def __add__(self, other: "LineAccount") -> "LineAccount":
        return LineAccount(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def to_dict(self) -> dict[str, int]:
        return asdict(self)

    def describe(self, used: int, left_out: int) -> str:
        """Write the counts as a sum. `used` and `left_out` are this run's rows, without a saved state's."""
        parts = {
            "left out": left_out,
            "not used": self.rows - used - left_out,
            "already learned": self.already_learned,
            "header": self.headers,
            "title, comment or total": self.titles,
            "blank": self.blank,
            "continuing a cell": self.continued,
        }
        terms = [f"{used:,} used", *(f"{count:,} {what}" for what, count in parts.items() if count)]
        files = f" in {self.files:,} files" if self.files > 1 else ""
        return f"Lines read: {self.lines:,}{files} = {' + '.join(terms)}"
