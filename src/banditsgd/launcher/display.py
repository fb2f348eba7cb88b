"""What the user sees of a run: one bar on a terminal, and at most ten lines of progress elsewhere."""

import os
import re
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

MOST_LINES = 16  # of a failure's cause


def in_words(seconds: float) -> str:
    """A duration as text, rounded as coarsely as a forecast deserves."""
    if seconds < 57.5:
        return f"{max(5, 5 * round(seconds / 5))} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes / 60:.1f} h"


class Bar:
    """A progress bar that fills with time, not with jobs, and never goes back."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._share, self._tenth, self._next_line = stream, 0.0, -1, 0.0
        self._is_live = stream.isatty() and os.environ.get("TERM") != "dumb"

    def show(self, spent: float, left: float, jobs: str, note: str = "") -> None:
        """Draw the bar for the seconds `spent` and `left`. A `note` takes the place of the time left."""
        self._share = max(self._share, min(spent / max(spent + left, 1e-9), 0.99))
        text = f"{jobs}, {note or f'about {in_words(left)} left'}"
        if self._is_live:
            layout = "{percentage:3.0f}% |{bar}| {elapsed}, " + text
            width = min(os.get_terminal_size(self._stream.fileno()).columns or 80, 100) - 3  # room for ^C
            plain = not self._stream.encoding.lower().startswith("utf")
            line = tqdm.format_meter(self._share, 1, spent, ncols=width, ascii=plain, bar_format=layout)
            self._write(f"\r{line}\033[K")
        elif int(10 * self._share) > self._tenth and spent >= self._next_line:
            self._tenth, self._next_line = int(10 * self._share), spent + 5
            self._write(f"run: {self._share:.0%}, {text}\n")

    def erase(self) -> None:
        if self._is_live:
            self._write("\r\033[K")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a reader that has gone, such as `head`, is no reason to stop the jobs
            os.write(self._stream.fileno(), text.encode(self._stream.encoding))


def cause(jobs_printed: str, snakemake_errors: list[str]) -> list[str]:
    """Why a run failed: the jobs' own messages, or else the end of a traceback, or else Snakemake's view."""
    if messages := re.findall(r"^error in .*(?:\n.+)*", jobs_printed, re.MULTILINE):
        lines = "\n".join(dict.fromkeys(messages)).splitlines()
    elif "Traceback" in jobs_printed:
        lines = jobs_printed.strip().splitlines()[-MOST_LINES:]
    else:
        lines = [*jobs_printed.strip().splitlines()[-4:], *"\n".join(snakemake_errors).splitlines()]
    lines = [line if len(line) < 500 else f"{line[:240]} ... {line[-240:]}" for line in lines if line.strip()]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 1 :] = [f"  and {len(lines) - MOST_LINES + 1} more lines"]
    return lines
