"""The one plot style, and saving a figure so that the same data gives the same bytes."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from banditsgd.support.checks import require_choice
from banditsgd.support.files import PathLike, atomic_write

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = ("o", "s", "^", "D", "v", "P")
INK, GREY, PALE = "#222222", "#888888", "#DDDDDD"
HEATMAP, DIFFERENCES = "viridis", "PuOr"
PAGE_WIDTH = 6.3  # inches: the text of an A4 page with margins of 2.5 cm
SMALL = 7  # points: the smallest text
METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    ".svg": {"Date": None, "Creator": None},
}
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "legend.fontsize": SMALL,
    "axes.linewidth": 0.6,
    "text.hinting": "no_hinting",  # so that text has one width in the layout, the PDF and the PNG
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # TrueType, as publishers reject Type 3
    "svg.hashsalt": "banditsgd",
}
_FONT = "DejaVu Sans"  # comes with Matplotlib, and has no Chinese, Japanese or Korean
_EAST_ASIAN_FONTS = re.compile(
    "CJK|Source Han|Noto Sans (JP|KR|SC|TC)$|WenQuanYi|Droid Sans Fallback|IPA|Takao|Nanum|Arial Unicode"
    "|Hiragino|PingFang|Apple SD Gothic|YaHei|JhengHei|SimHei|Yu Gothic|Meiryo|Malgun"
)


def _font_families() -> tuple[str, ...]:
    """The main font, and then the installed fonts to fall back on for East Asian labels."""
    names = {font.name for font in fontManager.ttflist if _EAST_ASIAN_FONTS.search(font.name)}
    return (_FONT, *sorted(names, key=lambda name: ("Serif" in name or "Mono" in name, name)))


@cache
def _has_glyph(family: str, character: str) -> bool:
    return bool(get_font(findfont(FontProperties(family=[family]))).get_char_index(ord(character)))


@cache
def _warn_of_missing_font() -> None:
    """Warn once in a process, where Matplotlib would for each character."""
    warnings.warn(
        "no installed font has some characters of the plot's labels, so they show as □. Install a font such "
        f"as Noto Sans CJK, and delete Matplotlib's list of fonts in {matplotlib.get_cachedir()}",
        stacklevel=1,
    )


def _drawable(text: str) -> str:
    """Put □ for each character that no font has."""
    missing = {
        character
        for character in text
        if not character.isascii() and not any(_has_glyph(family, character) for family in _font_families())
    }
    if missing:
        _warn_of_missing_font()
    return "".join("□" if character in missing else character for character in text)


def styled() -> AbstractContextManager[None]:
    """Make and save figures inside this, so that a user's matplotlibrc has no say."""
    return matplotlib.style.context(["default", _SETTINGS | {"font.family": list(_font_families())}])


def page_figure(height: float) -> Figure:
    """Make a figure as wide as a manuscript's text, and `height` inches tall."""
    return Figure(figsize=(PAGE_WIDTH, height))


def legend_above(figure: Figure, handles: Sequence[Artist] = (), columns: int = 5) -> None:
    """Put one legend above all the panels: of `handles`, or else of the first panel's series."""
    handles = handles or figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=columns,
        borderpad=0.3,
        borderaxespad=0.1,
        columnspacing=1.5,
    )


def series(index: int) -> dict[str, Any]:
    """The colour and the marker of a plot's series, which differs from the others in both."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def mark_beyond(axis: Axis, places: Any, style: dict[str, Any]) -> None:
    """Put an arrow at the upper end of `axis` for each value beyond it, at `places` on the other axis."""
    if not len(places):  # an empty line that is not clipped would collapse the layout
        return
    axes, edge = axis.axes, [1] * len(places)
    style = {**style, "marker": ">" if axis is axes.xaxis else "^", "linestyle": "", "clip_on": False}
    if axis is axes.xaxis:
        axes.plot(edge, places, transform=axes.get_yaxis_transform(), **style)
    else:
        axes.plot(places, edge, transform=axes.get_xaxis_transform(), **style)


def plain_log_ticks(axis: Axis, multiples: Sequence[float] = (1, 2, 5)) -> None:
    """Label a logarithmic axis at these multiples of each power of ten, as 0.01, 0.02, 0.05 and so on."""
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def literal(text: object) -> str:
    """Make a user's text a label that Matplotlib can draw, and will not read as mathematics."""
    return _drawable(str(text)).replace("$", r"\$")


def _wrapped(text: str, width: float, per_inch: float) -> tuple[str, float]:
    """Wrap text to `width` inches at so many characters per inch. Return it, and its height in inches."""
    lines = textwrap.wrap(_drawable(text), int(width * per_inch))
    return "\n".join(lines), 2.4 / per_inch * len(lines) + 0.12


def _write_around(figure: Figure, title: str, caption: str) -> tuple[float, float]:
    """Write a title just above the figure and a caption just below. Return their heights in inches."""
    width, height = figure.get_size_inches()
    (title, header), (caption, footer) = _wrapped(title, width, 13), _wrapped(caption, width, 18)
    look: dict[str, Any] = {"va": "top", "parse_math": False}
    figure.text(0.012, 1 + (header - 0.07) / height, title, size=9, weight="bold", **look)
    figure.text(0.012, -0.05 / height, caption, size=7.5, color=INK, **look)
    return header, footer


def add_caption(figure: Figure, title: str, caption: str) -> None:
    """Enlarge the figure to hold a title above and a caption below."""
    width, height = figure.get_size_inches()
    header, footer = _write_around(figure, title, caption)
    figure.set_size_inches(width, total := height + header + footer)
    figure.set_layout_engine("constrained", rect=(0, footer / total, 1, height / total))
    for text in figure.texts[-2:]:
        text.set_y((footer + text.get_position()[1] * height) / total)


@contextmanager
def _fixed_layout(figure: Figure) -> Iterator[None]:
    """Lay the figure out, and hold its axes at rounded positions.

    The layout solver's last digits vary between processes, and would show in a PDF's bytes.
    Afterwards the figure is as it was, so that its owner can resize it or add to it.
    """
    engine = figure.get_layout_engine()
    before = [(axes, axes.get_position(original=True), axes.get_in_layout()) for axes in figure.axes]
    grid = 9973  # a prime, so that no round position falls halfway between two points
    try:
        if engine:
            engine.execute(figure)
        for axes in figure.axes:
            bounds = axes.get_position(original=True).bounds
            left, bottom, width, height = (round(x * grid) / grid for x in bounds)
            axes.set_position((left, bottom, width, height))
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # with any engine, even "none", saving draws the figure twice
            yield
    finally:
        for axes, position, in_layout in before:
            axes.set_position(position)
            axes.set_in_layout(in_layout)
        if engine:
            figure.set_layout_engine(engine)


def _save(figure: Figure, path: PathLike, area: Bbox | None = None) -> None:
    suffix = Path(path).suffix.lower()
    with atomic_write(path) as stream:
        figure.savefig(stream, format=suffix[1:], metadata=METADATA[suffix], bbox_inches=area)


def save_figure(figure: Figure, *paths: PathLike) -> None:
    """Save the figure to each of `paths`, with one layout, in the format that the suffix names."""
    for path in paths:
        require_choice("picture format", Path(path).suffix.lower(), METADATA)
    with styled(), _fixed_layout(figure):
        for path in paths:
            _save(figure, path)


def save_bare_and_captioned(
    figure: Figure, bare: PathLike, captioned: PathLike, title: str, caption: str, note: str = ""
) -> float:
    """Save the figure with at most a `note`, and again with a title and a caption, from one layout.

    Return the title's share of the height that the two add.
    """
    width, height = figure.get_size_inches()
    with styled(), _fixed_layout(figure):
        for legend in figure.legends:
            if legend.get_bbox_to_anchor() is figure.bbox:  # it would follow the edge of the larger picture
                legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        footer = _write_around(figure, "", note)[1]
        _save(figure, bare, Bbox.from_extents(0, -footer, width, height) if note else None)
        del figure.texts[-2:]
        header, footer = _write_around(figure, title, caption)
        _save(figure, captioned, Bbox.from_extents(0, -footer, width, height + header))
    return header / (header + footer)
