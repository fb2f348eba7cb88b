"""A run of jobs: everything goes to a log, and the user sees a bar and then the outcome."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from banditsgd.launcher.display import Bar, cause
from banditsgd.launcher.forecast import Forecast
from banditsgd.support.text import counted

CALLED_FROM = Path(os.environ.get("BANDITSGD_CALLED_FROM", ".")).resolve()  # ./run changes folder


def from_caller(path: Path) -> Path:
    """An absolute path, shortened if it lies under the folder from which the user started the run."""
    return path.relative_to(CALLED_FROM) if path.is_relative_to(CALLED_FROM) else path


@contextmanager
def captured_output(on_line: Callable[[str], None]) -> Iterator[None]:
    """Pass each line that this process and its children print to `on_line`, in place of showing it."""

    def read() -> None:
        with os.fdopen(reading, errors="replace") as lines:
            for line in lines:
                on_line(line)

    sys.stdout.flush()
    reading, writing = os.pipe()
    originals = {stream: os.dup(stream) for stream in (1, 2)}
    for stream in originals:
        os.dup2(writing, stream)
    os.close(writing)
    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        yield
    finally:
        sys.stdout.flush()
        for stream, original in originals.items():
            os.dup2(original, stream)
        reader.join(2)  # a process that a job left behind may hold the pipe open


class Progress:
    """What the logger plugin has seen of a run."""

    def __init__(self) -> None:
        self.log: Path | None = None  # None until a run begins
        self.cores, self.interrupted = 1, False
        self.errors: list[str] = []
        self.failed_rules: list[str] = []
        self.closing_lines: Callable[..., list[str]] = lambda _: []
        self._forecast = Forecast({}, 1)
        self._began, self._jobs_printed = time.monotonic(), ""
        self._lock, self._showing = threading.Lock(), ExitStack()

    def begin(self) -> None:
        """Send all output to a new log, and show the bar."""
        log = Path(f"results/logs/run-{time.strftime('%Y%m%d-%H%M%S')}.log").absolute()
        with suppress(OSError):  # the jobs will say what is wrong with the folder
            log.parent.mkdir(parents=True, exist_ok=True)
        self.log = log
        screen = self._showing.enter_context(os.fdopen(os.dup(2), "w"))
        self._showing.enter_context(captured_output(self._keep_jobs_line))
        self._showing.enter_context(self._drawing(Bar(screen)))

    def keep(self, text: str) -> None:
        """Append to the log. A full disk is ignored here, so that the cause still reaches the user."""
        assert self.log is not None
        with suppress(OSError), self.log.open("a", encoding="utf-8", errors="replace") as file:
            file.write(text)

    def plan(self, jobs_by_rule: Mapping[str, int]) -> None:
        self._forecast = Forecast(jobs_by_rule, self.cores)

    def start_job(self, job: int, rule: str) -> None:
        with self._lock:
            self._forecast.start(job, rule, time.monotonic())

    def finish_job(self, job: int) -> None:
        with self._lock:
            self._forecast.finish(job, time.monotonic())

    def end(self, succeeded: bool) -> None:
        """Take the bar away, and say how the run ended."""
        self._showing.close()
        if self.log is None:
            return
        full_log = f"Full log: {from_caller(self.log)}"
        if not succeeded:
            print("\n".join(self._failure()), full_log, file=sys.stderr)
            return
        took = time.strftime("%H:%M:%S", time.gmtime(time.monotonic() - self._began)).removeprefix("00:")
        jobs = self._forecast.finished
        summary = f"{counted(jobs, 'job')} in {took}. {full_log}" if jobs else "everything is up to date."
        print(f"run: {summary}", file=sys.stderr)
        for line in self.closing_lines(from_caller):
            print(line)

    def _failure(self) -> list[str]:
        if self.interrupted:
            return ["run: interrupted. The same command resumes the run."]
        rules = ", ".join(list(dict.fromkeys(self.failed_rules))[:5])
        return [*cause(self._jobs_printed, self.errors), f"run: {rules or 'the workflow'} failed."]

    def _keep_jobs_line(self, line: str) -> None:
        self._jobs_printed += line
        self.keep(line)

    @contextmanager
    def _drawing(self, bar: Bar) -> Iterator[None]:
        """Redraw the bar twice a second, from a thread of its own."""

        def draw() -> None:
            while not over.wait(0.5):
                with self._lock:
                    now, forecast = time.monotonic(), self._forecast
                    jobs = f"{forecast.finished} of {sum(forecast.planned.values())} jobs"
                    left = forecast.seconds_left(now)
                if forecast.planned:
                    note = "stopping" if self.interrupted else "a job has failed" if self.failed_rules else ""
                    bar.show(now - self._began, left, jobs, note)

        over, drawer = threading.Event(), threading.Thread(target=draw, daemon=True)
        drawer.start()
        try:
            yield
        finally:
            over.set()
            drawer.join()
            bar.erase()


RUN = Progress()  # Snakemake makes the plugin's handler, so the launcher and the plugin meet here
