"""A digest of the code that a module's behaviour depends on, for Numba's cache and the workflow's results.

It is taken from syntax trees without docstrings, so comments, layout and line ends do not change it.
"""

import ast
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class _Module:
    digest: bytes
    imports: frozenset[str]  # every name that it imports, from any package


def _path(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


def _is_ours(module: str) -> bool:
    return module.startswith("banditsgd.") and _path(module).is_file()


def _is_docstring(statement: object) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@cache
def _parsed(module: str) -> _Module:
    tree, imports = ast.parse(_path(module).read_bytes(), _path(module)), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            imports |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return _Module(hashlib.sha256(ast.dump(tree).encode()).digest(), frozenset(imports))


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


@cache
def source_digest(module: str) -> str:
    """Hash the code of a module and of all that it imports from this package."""
    return hashlib.sha256(b"".join(_parsed(one).digest for one in reached_modules(module))).hexdigest()[:16]
