"""The one plot style, and saving a figure so that the same data gives the same bytes."""

import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from banditsgd.support.checks import require_choice
from banditsgd.support.files import PathLike, atomic_write

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = ("o", "s", "^", "D", "v", "P")
INK, GREY = "#222222", "#888888"
HEATMAP, DIVERGING = "viridis", "RdBu"
METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    ".svg": {"Date": None, "Creator": None},
}
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
    "svg.hashsalt": "banditsgd",
}


def styled() -> AbstractContextManager[None]:
    """Make and save figures inside this, so that a user's matplotlibrc has no say."""
    return matplotlib.style.context(["default", _SETTINGS])


def series(index: int) -> dict[str, Any]:
    """A series differs from the others in both colour and marker."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def plain_log_ticks(axis: Axis) -> None:
    """Label a short logarithmic axis 0.01, 0.02, 0.05 and so on."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def literal(text: object) -> str:
    """A label that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def add_caption(figure: Figure, title: str, caption: str) -> None:
    """Grow the figure to hold a title above and a caption below."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(caption, int(width * 15.5))
    footer = 0.15 * len(lines) + 0.15
    figure.set_size_inches(width, total := height + footer + 0.35)
    figure.set_layout_engine("constrained", rect=(0, footer / total, 1, height / total))
    figure.text(0.012, 1 - 0.09 / total, title, size=11, weight="bold", va="top", parse_math=False)
    figure.text(0.012, 0.07 / total, "\n".join(lines), size=8.5, va="bottom", color=INK, parse_math=False)


@contextmanager
def _fixed_layout(figure: Figure) -> Iterator[None]:
    """The layout solver's last digits vary between processes, and would show in a PDF's bytes.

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


def save_figure(figure: Figure, *paths: PathLike) -> None:
    """With one layout for all of `paths`, each in the format that its suffix names."""
    suffixes = [Path(path).suffix.lower() for path in paths]
    for suffix in suffixes:
        require_choice("picture format", suffix, METADATA)
    with styled(), _fixed_layout(figure):
        for path, suffix in zip(paths, suffixes, strict=True):
            with atomic_write(path) as stream:
                figure.savefig(stream, format=suffix[1:], metadata=METADATA[suffix])
