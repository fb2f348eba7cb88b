"""A job of the workflow, and whether its stored result is up to date.

That is decided by content alone. A job's digest covers its arguments, its code, the libraries that this
code imports, the files that it reads and the digests of the jobs that it needs. The digest is stored with a
checksum of the job's outputs, so an output that was edited, damaged or restored from git is made again.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from banditsgd.support.files import atomic_write, write_text
from banditsgd.support.sources import imported_packages, source_digest

# The libraries whose version can change a result, a picture or a pickle.
_LIBRARIES = {"jinja2", "matplotlib", "numba", "numpy", "pandas", "pyarrow", "scipy", "typst"}
_version = cache(version)


class File(str):
    """The path of a file that a job reads and that no job makes. Its name and content are in the digest."""


def _checksum(path: str) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


_input_checksum = cache(_checksum)


@dataclass(frozen=True, eq=False)
class Job:
    """A function and its arguments. An argument that is a job stands for that job's result.

    The result is pickled to `path`. A job without one is run as a part of each job that needs it.
    """

    make: Callable[..., Any]
    arguments: tuple[object, ...] = ()
    path: str = ""
    stage: str = ""  # under which the run's record adds up its time
    files: tuple[str, ...] = ()  # that `make` writes
    after: tuple["Job", ...] = ()  # the jobs whose files it reads

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.path, *self.files

    @cached_property
    def needs(self) -> tuple["Job", ...]:
        """The stored jobs that must have run first."""
        return tuple(dict.fromkeys(part for part in self._parts() if isinstance(part, Job)))

    @cached_property
    def upstream(self) -> frozenset["Job"]:
        """This job, and every stored job that it needs, directly or not."""
        return frozenset([self]).union(*(job.upstream for job in self.needs))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(map(_described, self._parts())).encode()).hexdigest()

    def is_up_to_date(self) -> bool:
        try:
            return self._stamp_path.read_text() == self._stamp()
        except (OSError, ValueError):
            return False

    def run(self) -> Any:
        """Call the function. The jobs that it needs must have been stored."""
        return self.make(*(one.result() if isinstance(one, Job) else one for one in self.arguments))

    def result(self) -> Any:
        return pickle.loads(Path(self.path).read_bytes()) if self.path else self.run()

    def store(self) -> None:
        """Run the job, and write its result and then the stamp that says how its outputs were made."""
        result = self.run()
        with atomic_write(self.path) as stream:
            pickle.dump(result, stream, pickle.HIGHEST_PROTOCOL)
        write_text(self._stamp_path, self._stamp())

    @property
    def _stamp_path(self) -> Path:
        return Path(self.path).with_suffix(".digest")

    def _stamp(self) -> str:
        return "".join(f"{line}\n" for line in (self.digest, *map(_checksum, self.outputs)))

    def _parts(self) -> Iterator[object]:
        return _flattened((self.make, self.arguments, self.after))


@dataclass(frozen=True)
class Chunks:
    """The results of some jobs. They are read one at a time, each time they are looped over."""

    jobs: tuple[Job, ...]

    def __iter__(self) -> Iterator[Any]:
        return (job.result() for job in self.jobs)


def _flattened(value: Any) -> Iterator[object]:
    """Yield the stored jobs, functions, classes and plain values that a value is built from."""
    if isinstance(value, Job) and value.path:
        yield value
    elif isinstance(value, partial):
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
    """Write a part of a job as text that is the same in every process, and differs if the part does."""
    if isinstance(part, Job):
        return part.digest
    if isinstance(part, File):
        return f"{Path(part).name} {_input_checksum(part)}"
    if callable(part):
        return _described_code(part)
    if part is None or isinstance(part, str | int | float | range):
        return repr(part)
    raise TypeError(f"a job's argument must be made of plain values, not of {type(part).__name__}")
