"""How long a run still needs: a guess at each rule's jobs, corrected by the jobs that have finished."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatch

# The seconds that a job takes on one core, by a pattern of its rule's name. The first match counts.
# Only the proportions matter once a few jobs have finished.
GUESSES = {"all": 0.01, "simulate*": 20, "compile": 12, "timing": 12, "*yahoo": 8, "*": 2}
# The guesses count for as much as this many seconds of finished jobs.
GUESS_WEIGHT = 10.0


def guess_seconds(rule: str) -> float:
    return next(seconds for pattern, seconds in GUESSES.items() if fnmatch(rule, pattern))


@dataclass(frozen=True)
class RunningJob:
    rule: str
    began: float


@dataclass
class Forecast:
    planned: Mapping[str, int]  # the number of jobs of each rule
    cores: int
    running: dict[int, RunningJob] = field(default_factory=dict)  # by the job's number
    took: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # seconds, by rule

    @property
    def finished(self) -> int:
        return sum(map(len, self.took.values()))

    def start(self, job: int, rule: str, now: float) -> None:
        self.running[job] = RunningJob(rule, now)

    def finish(self, job: int, now: float) -> None:
        if started := self.running.pop(job, None):
            self.took[started.rule].append(now - started.began)

    def seconds_left(self, now: float) -> float:
        """The work that is left, shared among the cores, or the longest job if that takes longer."""
        guessed = sum(guess_seconds(rule) * len(times) for rule, times in self.took.items())
        slowness = (sum(map(sum, self.took.values())) + GUESS_WEIGHT) / (guessed + GUESS_WEIGHT)
        left = [0.0]
        for rule, count in self.planned.items():
            took, guess = self.took[rule], slowness * guess_seconds(rule)
            spent = [now - job.began for job in self.running.values() if job.rule == rule]
            seen = [*took, *(seconds for seconds in spent if seconds > guess)]
            expected = (sum(seen) + guess) / (len(seen) + 1)
            # An overdue job is not taken to be about to end.
            left += [max(expected - seconds, seconds / 10) for seconds in spent]
            left += [expected] * (count - len(took) - len(spent))
        return max(sum(left) / self.cores, *left)
