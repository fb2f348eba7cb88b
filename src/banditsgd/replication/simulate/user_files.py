"""FILE.py:NAME in a declared study: a function or a method from a file of the user's."""

import re
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from banditsgd.simulation.user_code import METHOD_FUNCTIONS, SIGNATURES, UserMethod
from banditsgd.support.checks import require_choice

_REFERENCE = re.compile(r"(?P<file>.+\.py)(:(?P<name>\w+))?")
_METHOD_SETTINGS = ("method", "intervals")


@cache
def _module(path: str) -> ModuleType:
    """Run a file as a module. Python's cached bytecode could miss an edit within the same second."""
    module = ModuleType(f"_study_file_{len(sys.modules)}.{Path(path).stem}")
    module.__file__, sys.modules[module.__name__] = path, module  # a dataclass looks for its module there
    try:
        exec(compile(Path(path).read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        where = f", line {lines[-1]}," if lines else ""
        raise ValueError(f"{Path(path).name}{where} raised {type(error).__name__}: {error}") from error
    return module


@dataclass(frozen=True)
class FileFunction:
    """A function that is looked up when it is called, so that a study can be sent to another process."""

    file: str  # as the config writes it
    names: tuple[str, ...]  # the attributes that lead to it
    path: str = field(compare=False)  # the rule lists the file as an input, so its content decides a rerun

    @property
    def __name__(self) -> str:
        return self.names[-1]

    def __call__(self, *arguments: Any) -> Any:
        function: Any = reduce(getattr, self.names, _module(self.path))
        return function(*arguments)


class UserFiles:
    """Replaces the references in a study's settings, and collects the `paths` of their files."""

    def __init__(self, checkout: Path):
        self._checkout = checkout
        self.paths: list[str] = []

    def _find(self, file: str) -> str:
        """Look in the working directory, and then in the checkout, which holds our own studies' file."""
        for path in (Path(file).expanduser(), self._checkout / file):
            if path.is_file():
                self.paths += [] if str(path) in self.paths else [str(path)]
                return str(path.absolute())
        raise ValueError(f"there is no file {file!r} in {Path.cwd()}")

    def _resolved(self, setting: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {label: self._resolved(setting, item) for label, item in value.items()}
        if isinstance(value, list):
            return [self._resolved(setting, item) for item in value]
        if not (found := isinstance(value, str) and _REFERENCE.fullmatch(value)):
            return value
        file, names = found["file"], (found["name"],) if found["name"] else ()
        target = _module(path := self._find(file))
        for name in names:
            require_choice(
                f"name in {file}:", name, (one for one in vars(target) if not one.startswith("__"))
            )
            target = getattr(target, name)
        if setting in _METHOD_SETTINGS:
            functions = (FileFunction(file, (*names, one), path) for one in METHOD_FUNCTIONS)
            return UserMethod(UserMethod.of(setting, target).name, *functions)
        if not callable(target) or isinstance(target, type):
            raise ValueError(
                f"{setting}: {value} is not a function. Write FILE.py:NAME, with a function's name"
            )
        return FileFunction(file, names, path)

    def resolve(self, settings: Any) -> Any:
        """Copy a study's settings, or a grid or grids of its `vary`, with the references replaced."""
        if isinstance(settings, list):
            return list(map(self.resolve, settings))
        if not isinstance(settings, Mapping):
            return settings
        takes_code = (*SIGNATURES, *_METHOD_SETTINGS)
        return {
            key: self.resolve(value)
            if key == "vary"
            else self._resolved(key, value)
            if key in takes_code
            else value
            for key, value in settings.items()
        }
