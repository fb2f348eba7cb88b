"""What a rule asks for, and whether its outputs are up to date. That is decided by content.

A finished job leaves a stamp: a digest of its function's code and of its settings, and the checksums of its
inputs and outputs. So an output that was edited, damaged or restored from git is made again.
"""

import hashlib
import json
import pickle
import re
import resource
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from banditsgd.support.files import PathLike, atomic_write, write_text
from banditsgd.support.sources import FileState, file_state, imported_packages, source_digest, source_states

# The libraries whose version can change a result, a picture or a pickle.
_LIBRARIES = {"jinja2", "matplotlib", "numba", "numpy", "pandas", "pyarrow", "scipy", "typst"}
_RESULT = ".pickle"  # the suffix of the file that holds what a job's function returned
_version = cache(version)


def without_braces(path: Path) -> str:
    """Give the path, or a link to the file if the path has braces, which Snakemake reads as a wildcard."""
    if not re.search("[{}]", str(path)):
        return str(path)
    folder = Path("results/links", hashlib.sha256(bytes(path.absolute())).hexdigest()[:8])
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (link := folder / re.sub("[{}]", "_", path.name)).symlink_to(path.absolute())
    return str(link)


def load(path: PathLike) -> Any:
    return pickle.loads(Path(path).read_bytes())


@dataclass(frozen=True)
class Results:
    """The results of some jobs. They are read one at a time, each time they are looped over."""

    paths: tuple[str, ...]

    def __iter__(self) -> Iterator[Any]:
        return map(load, self.paths)


def _flattened(value: Any) -> Iterator[object]:
    """Yield the functions, classes and plain values that a value is built from."""
    if isinstance(value, partial):
        yield from _flattened((value.func, value.args, value.keywords))
    elif is_dataclass(value) and not isinstance(value, type):
        yield type(value)
        yield from _flattened([getattr(value, field.name) for field in fields(value) if field.compare])
    elif isinstance(value, Mapping):
        yield from _flattened(list(value.items()))
    elif isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _flattened(item)
    else:
        yield value


@cache
def _described_code(code: Any) -> str:
    libraries = [(name, _version(name)) for name in sorted(imported_packages(code.__module__) & _LIBRARIES)]
    return f"{code.__module__}.{code.__qualname__} {source_digest(code.__module__)} {libraries}"


def _described(part: Any) -> str:
    """Write a part of a call as text that is the same in every process, and differs if the part does."""
    if callable(part):
        return _described_code(part)
    if part is None or isinstance(part, str | int | float | range):
        return repr(part)
    raise TypeError(f"a rule's setting must be made of plain values, not of {type(part).__name__}")


@dataclass(frozen=True, repr=False)
class Call:
    """A function with its settings, and the code that it had when the run was planned."""

    function: Callable[..., Any]
    settings: Mapping[str, Any]
    digest: str
    sources: Mapping[str, FileState]

    @classmethod
    def of(cls, function: Callable[..., Any], /, **settings: Any) -> Self:
        parts = list(_flattened((function, settings)))
        digest = hashlib.sha256("\n".join(map(_described, parts)).encode()).hexdigest()
        modules = {part.__module__ for part in parts if callable(part)}
        return cls(function, settings, digest, dict(pair for one in modules for pair in source_states(one)))

    @property
    def named(self) -> Callable[..., Any]:
        """The function that the rule names. `write_exhibit` only saves what its `make` draws."""
        return self.settings.get("make", self.function)

    def __repr__(self) -> str:
        return f"{self.named.__module__}.{self.named.__name__} {self.digest[:12]}"


@dataclass(frozen=True)
class Stamp:
    """How a job's outputs were made, and what that cost."""

    digest: str
    checksums: list[str]  # of the inputs, and then of the outputs
    inputs: list[str]
    source: str  # the function's module, as a path under the package or under `replication`
    start_up_seconds: float
    work_seconds: float
    peak_megabytes: float


def _stamp_path(output: str) -> Path:
    return Path(output).with_suffix(".stamp")


def read_stamp(output: str) -> Stamp | None:
    """Read the stamp of the job whose first output this is. None if there is none, or it is damaged."""
    with suppress(OSError, ValueError, TypeError):
        return Stamp(**json.loads(_stamp_path(output).read_bytes()))
    return None


def stamps_behind(outputs: Iterable[str]) -> dict[str, Stamp]:
    """Find the stamps of the jobs that made these outputs, and of every job that they needed."""
    found: dict[str, Stamp] = {}

    def add(path: str) -> None:
        if path not in found and (stamp := read_stamp(path)):
            for needed in stamp.inputs:
                add(needed)
            found[path] = stamp

    for output in outputs:
        add(output)
    return found


@cache
def _checksum_at(path: str, state: FileState) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _checksums(paths: Iterable[str]) -> list[str]:
    return [_checksum_at(path, file_state(path)) for path in paths]


def _peak_megabytes() -> float:
    """Measure the most memory that this process has held."""
    # On Linux, getrusage would include the memory of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


@dataclass(frozen=True)
class Job:
    """A call with its files. The function gets each file that the rule names, under that name.

    An input that is a result arrives as its value, a list of them as `Results`, and any other file as its
    path. What the function returns goes to the first output, if that is a result.
    """

    call: Call
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    named: Mapping[str, str | tuple[str, ...]]

    @classmethod
    def of(cls, call: Call, inputs: Any, outputs: Any) -> Self:
        """Make a job from a rule's `input` and `output`."""
        named = {
            name: str(files) if isinstance(files, str) else tuple(map(str, files))
            for name, files in (*inputs.items(), *outputs.items())
        }
        return cls(call, tuple(map(str, inputs)), tuple(map(str, outputs)), named)

    def is_stale(self) -> bool:
        """Say whether some output exists that this job, with today's inputs, did not make."""
        if not any(Path(path).exists() for path in self.outputs):
            return False
        stamp = read_stamp(self.outputs[0])
        with suppress(OSError):  # a file is missing
            if stamp and stamp.digest == self.call.digest:
                return stamp.checksums != _checksums((*self.inputs, *self.outputs))
        return True

    def _arguments(self) -> Iterator[tuple[str, object]]:
        for name, files in self.named.items():
            if isinstance(files, tuple):
                yield name, Results(files) if all(path.endswith(_RESULT) for path in files) else files
            elif not files.endswith(_RESULT):
                yield name, files
            elif files in self.inputs:
                yield name, load(files)

    def run(self) -> Stamp:
        """Call the function, and store its result and the stamp, unless its code or an input has changed."""
        start_up = time.process_time()
        before = {path: file_state(path) for path in self.inputs} | dict(self.call.sources)
        checksums = _checksums(self.inputs)
        result = self.call.function(**self.call.settings, **dict(self._arguments()))
        for path, state in before.items():
            if not Path(path).exists() or file_state(path) != state:
                raise ValueError(f"{path} changed during the run. Give the same command again")
        if self.outputs and self.outputs[0].endswith(_RESULT):
            with atomic_write(self.outputs[0]) as stream:
                pickle.dump(result, stream, pickle.HIGHEST_PROTOCOL)
        module = self.call.named.__module__.removeprefix("banditsgd.").removeprefix("replication.")
        stamp = Stamp(
            self.call.digest,
            checksums + _checksums(self.outputs),
            list(self.inputs),
            f"{module.replace('.', '/')}.py",
            start_up,
            time.process_time() - start_up,
            _peak_megabytes(),
        )
        if self.outputs:
            write_text(_stamp_path(self.outputs[0]), json.dumps(asdict(stamp), indent=1) + "\n")
        return stamp
