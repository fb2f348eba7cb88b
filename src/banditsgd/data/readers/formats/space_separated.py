"""Columns separated by runs of spaces, rewritten with one delimiter so that the CSV reader can take them."""

import re
from collections.abc import Sequence

from banditsgd.data.readers.code_pages import decode
from banditsgd.data.readers.formats.column_names import names_all
from banditsgd.data.readers.formats.line_blocks import LineBlock

SEPARATOR = b"\x1f"  # ASCII's unit separator
_CELLS = re.compile(rb'"(?:[^"]|"")*+"(?!\S)|\S+').findall
# Split at its spaces, a comment or a rule could have as many cells as a row.
_IS_COMMENT = re.compile(rb"\s*(#+(\s|$)|//|\(\d+ rows?\b|[-=+|: ]*[-=]{3}[-=+|: ]*$)").match


def _delimited_line(line: bytes, wanted: Sequence[str]) -> bytes:
    if _IS_COMMENT(line):
        # NumPy and gnuplot write the header as a comment.
        names = _CELLS(line.lstrip(b"# \t"))
        return SEPARATOR.join(names) if names_all(wanted, list(map(decode, names))) else line
    return SEPARATOR.join(_CELLS(line) if b'"' in line else line.split())


def delimited(block: LineBlock, wanted: Sequence[str]) -> LineBlock:
    """Put `SEPARATOR` in place of the white space between cells. `wanted` names the columns to read."""
    text = b"".join([_delimited_line(line, wanted) + b"\n" for line in block.lines()])
    return LineBlock(text, block.first, block.count)
