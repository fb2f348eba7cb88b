"""A table as a LaTeX `tabular` that fits a page's width, and compiles whatever its labels hold.

It needs the booktabs package. A table too long for one page is a `longtable`, and needs that package too.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from banditsgd.support.text import printable

_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}"},
    **{"±": r"$\pm$", "√": r"$\surd$", "−": "$-$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"·": r"$\cdot$", "→": r"$\to$", "≈": r"$\approx$", "∞": r"$\infty$", "‖": r"$\|$", "½": "1/2"},
    **{"⁻": "$^-$", "✓": r"$\surd$", "✗": r"$\times$"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "£": r"\pounds{}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"ε": r"$\varepsilon$", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "θ̄": r"$\bar\theta$"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: f"$^{digit}$" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# XeTeX and LuaTeX are given any other character as it is. pdfTeX would stop at it, and prints its code point.
_OTHER = r"\ifdefined\Umathchar\def\anychar#1#2{#1}\else\def\anychar#1#2{[U+#2]}\fi"
_LINE, _GUTTER = 453.0, 6.0  # in points: 6.3 inches of text, and the least gap between columns
_EMS = {8: 8.0, 7: 7.5, 6: 6.9, 5: 6.4}  # in points, by font size; TeX's small fonts are relatively wide
_PAGE_LINES = 50
_NARROWEST = 6.0  # ems; text is not wrapped to less
_LONGEST_WORD = 16  # characters; a longer one may break anywhere
_NUMERIC = re.compile(r"[-−+\d.,()±%/×⁻⁰¹²³⁴⁵⁶⁷⁸⁹∞e ]*")

Heading = str | tuple[str, str]  # a column's name, or the name of its group of columns and its own


def _character(character: str) -> str:
    """The LaTeX for one character."""
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, mark = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    return rf"\anychar{{{character}}}{{{ord(character):04X}}}\allowbreak{{}}"


def _characters(text: object) -> list[str]:
    """Split text into characters, with θ̄ as one."""
    return re.findall("θ̄|.", unicodedata.normalize("NFC", printable(text)))


def escape_latex(text: object) -> str:
    """Write text so that LaTeX prints it as it is, and may break its long words."""
    words = (_characters(word) for word in printable(text).split(" "))
    escaped = (
        (r"\allowbreak{}" if len(word) > _LONGEST_WORD else "").join(map(_character, word)) for word in words
    )
    return " ".join(escaped)


def _width(text: str) -> float:
    """Estimate the text's width in ems, erring on the wide side."""
    narrow, medium = (len(re.findall(pattern, text)) for pattern in (r"[ .,:;'ijl]", r"[a-hkn-vx-z0-9()/-]"))
    foreign = 0 if text.isascii() else escape_latex(text).count("anychar")
    return 0.31 * narrow + 0.54 * medium + 0.9 * (len(text) - narrow - medium) + 4.6 * foreign


def _compact(cell: object) -> str:
    """Give a number a true minus sign, and no spaces around its ±. Other text is left as it is."""
    text = printable(cell)
    if not _NUMERIC.fullmatch(text):
        return text
    return re.sub(r"(?<![\de])-(?=[\d∞])", "−", text).replace(" ± ", "±")


class _Column:
    """A column's name on as many lines as it needs, and its natural and least widths in ems."""

    def __init__(self, name: str, cells: set[str]) -> None:
        self.is_numeric = all(map(_NUMERIC.fullmatch, cells))
        longest = max(map(len, cells | {""}))
        self.name = textwrap.wrap(name, min(max(longest - 2, 8), 20), break_long_words=False)
        self.natural = max(map(_width, [*self.name, *cells, "0"]))
        words = [word for word in {*" ".join(cells).split()} if "allowbreak" not in escape_latex(word)]
        unbreakable = max([_NARROWEST, *map(_width, [*self.name, *words])])
        self.least = self.natural if self.is_numeric else min(self.natural, unbreakable)
        self.width = self.natural

    @property
    def wraps(self) -> bool:
        return self.width < self.natural

    def alignment(self, em: float) -> str:
        return f"p{{{self.width * em:.1f}pt}}" if self.wraps else "r" if self.is_numeric else "l"

    def heading(self) -> str:
        lines = r"\\".join(map(escape_latex, self.name))
        side = "r" if self.is_numeric else "l"
        return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{lines}\end{{tabular}}" if self.name[1:] else lines

    def cell(self, text: str) -> str:
        return (r"\raggedright " if self.wraps else "") + escape_latex(text)


def _fit(columns: Sequence[_Column]) -> tuple[int, float]:
    """Narrow the columns of long text to fit the line. Return the font size and the gap between columns."""
    room = _LINE - _GUTTER * len(columns)
    least, natural = sum(column.least for column in columns), sum(column.natural for column in columns)
    size = max((size for size, em in _EMS.items() if least * em <= room), default=min(_EMS))
    if natural > (ems := max(room / _EMS[size], least)):
        for column in columns:
            column.width -= (column.natural - column.least) * (natural - ems) / (natural - least)
    spare = max(room - natural * _EMS[size], 0) // len(columns)
    return size, _GUTTER + min(spare, _GUTTER)


def _group_headings(groups: Sequence[str]) -> Iterator[str]:
    """Yield the lines that name each group of columns and rule it off, if there are any groups."""
    cells, rules, start = [], [], 1
    for name, members in groupby(groups):
        count = len(list(members))
        cells.append(rf"\multicolumn{{{count}}}{{c}}{{{escape_latex(name)}}}")
        rules += [rf"\cmidrule(lr){{{start}-{start + count - 1}}}"] if name else []
        start += count
    if rules:
        yield from (" & ".join(cells) + r" \\", " ".join(rules))


def to_latex(
    header: Sequence[Heading], rows: Iterable[Sequence[object]], comments: Sequence[str] = (), stub: int = 0
) -> str:
    """Write a table under `comments`, which LaTeX does not print.

    The first `stub` columns label groups of rows, so a label is not repeated within its group.
    """
    groups, names = zip(*(name if isinstance(name, tuple) else ("", name) for name in header), strict=True)
    cells = [list(map(_compact, row)) for row in rows]
    columns = [_Column(str(name), {row[index] for row in cells}) for index, name in enumerate(names)]
    size, gap = _fit(columns)
    end = r" \tabularnewline" if columns[-1].wraps else r" \\"  # \raggedright redefines \\
    body, height = [], 0.0
    for previous, row in zip([[], *cells], cells, strict=False):
        repeated = max(count for count in range(stub + 1) if row[:count] == previous[:count])
        if stub and previous and not repeated:
            body.append(r"\addlinespace")
            height += 0.5
        pairs = list(zip(columns, [""] * repeated + row[repeated:], strict=True))
        body.append(" & ".join(column.cell(text) for column, text in pairs) + end)
        height += max([1, *(math.ceil(_width(text) / one.width) for one, text in pairs if one.wraps)])
    kind = "longtable" if height > _PAGE_LINES else "tabular"
    table = [
        rf"\begin{{{kind}}}{{{''.join(column.alignment(_EMS[size]) for column in columns)}}}",
        *[r"\toprule", *_group_headings(groups), " & ".join(column.heading() for column in columns) + r" \\"],
        r"\midrule\endhead" if kind == "longtable" else r"\midrule",
        *[*body, r"\bottomrule", rf"\end{{{kind}}}"],
    ]
    lines = [
        *(f"% {printable(comment)}" for comment in comments),
        rf"\begingroup\fontsize{{{size}}}{{10}}\selectfont\setlength{{\tabcolsep}}{{{gap / 2:g}pt}}%",
        *([_OTHER] if any(r"\anychar" in line for line in table) else []),
        *table,
    ]
    return "\n".join(lines) + "\\endgroup\n"
