"""Hashes of the kernel sources, which tell whether two results came from the same numerics."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

KERNELS = "cocogrid.kernels"


@cache
def _sources() -> dict[str, str]:
    root = Path(__file__).parents[1]
    modules = {}
    for path in root.rglob("*.py"):
        name = ".".join((KERNELS, *path.relative_to(root).with_suffix("").parts))
        modules[name.removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    return modules


def _digest(modules: Iterable[str]) -> str:
    text = "\0".join(f"{name}\0{_sources()[name]}" for name in sorted(modules))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _imports(module: str) -> set[str]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(_sources()[module])):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            if node.level:
                return set(_sources())
            names.update([str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)])
    return names & _sources().keys()


@cache
def source_hash(*modules: str) -> str:
    """Hash of these kernel modules and of all that they import, directly or not."""
    reached, waiting = set[str](), set(modules)
    while waiting:
        reached |= waiting
        waiting = {name for importer in waiting for name in _imports(importer)} - reached
    return _digest(reached)
