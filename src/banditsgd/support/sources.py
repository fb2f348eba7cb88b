"""A digest of the code that a module's behaviour depends on, for Numba's cache and the workflow's results.

It is taken from syntax trees without docstrings, so comments, layout and line ends do not change it. What a
method named `plot` imports is left out: no job calls one, so a new colour reruns no simulation.
"""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[2]
FileState = tuple[int, int, int, int]


@dataclass(frozen=True)
class _Module:
    digest: bytes
    imports: frozenset[str]  # every name that it imports, from any package
    state: FileState  # before it was read


def file_state(path: str | Path) -> FileState:
    """Give what changes whenever a file is written or replaced, even if its bytes and date are restored."""
    found = Path(path).stat()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _path(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _is_ours(module: str) -> bool:
    return module.startswith("banditsgd.") and _path(module).is_file()


def _is_docstring(statement: object) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walk the statements that a job can run. Expressions hold no import and no docstring."""
    yield node
    is_plot = isinstance(node, ast.FunctionDef) and node.name == "plot"
    if not is_plot and not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _statements(child)


@cache
def _parsed(module: str) -> _Module:
    state = file_state(_path(module))
    tree, imports = ast.parse(_path(module).read_bytes(), _path(module)), set()
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            imports |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return _Module(hashlib.sha256(ast.dump(tree).encode()).digest(), frozenset(imports), state)


@cache
def reached_modules(module: str) -> tuple[str, ...]:
    """List a module of this package, and every other that it imports, directly or not."""
    pending = [module] if _is_ours(module) else []
    reached = set(pending)
    while pending:
        new = set(filter(_is_ours, _parsed(pending.pop()).imports - reached))
        reached |= new
        pending += new
    return tuple(sorted(reached))


@cache
def imported_packages(module: str) -> frozenset[str]:
    """Name the top-level packages that a module's code reaches."""
    return frozenset(
        name.partition(".")[0] for one in reached_modules(module) for name in _parsed(one).imports
    )


def source_states(module: str) -> list[tuple[str, FileState]]:
    """List the files behind `source_digest`, each with the state in which it was read."""
    return [(str(_path(one)), _parsed(one).state) for one in reached_modules(module)]


def was_edited_since(module: str, time_ns: int) -> bool:
    """Say whether the code behind `source_digest` had changed after that time, when it was read."""
    return any(changed >= time_ns for _, (*_, changed) in source_states(module))


@cache
def source_digest(module: str) -> str:
    """Hash the code of a module and of all that it imports from this package."""
    return hashlib.sha256(b"".join(_parsed(one).digest for one in reached_modules(module))).hexdigest()[:16]
