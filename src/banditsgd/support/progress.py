"""A progress bar on standard error, for long work on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each amount done."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from tqdm import tqdm  # slow to import

    with tqdm(total=total, unit=unit, unit_scale=True, delay=0.3, leave=False) as bar:
        yield bar.update
