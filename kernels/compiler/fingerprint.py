"""Hashes of the kernel sources, which tell whether two results came from the same numerics."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

KERNELS = "cocogrid.kernels"


def _read_sources() -> dict[str, str]:
    root = Path(__file__).parents[1]
    modules = {}
    for path in root.rglob("*.py"):
        name = ".".join((KERNELS, *path.relative_to(root).with_suffix("").parts))
        modules[name.removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    return modules


_sources = cache(_read_sources)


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


def _reached(modules: Iterable[str]) -> set[str]:
    reached, waiting = set[str](), set(modules)
    while waiting:
        reached |= waiting
        waiting = {name for importer in waiting for name in _imports(importer)} - reached
    return reached


@cache
def source_hash(*modules: str) -> str:
    """Hash of these kernel modules and of all that they import, directly or not."""
    return _digest(_reached(modules))


def edited_since_import(module: str) -> bool:
    """Whether the hash may not describe this process's code, as after an upgrade under a running process."""
    if module not in _sources():
        return False
    now = _read_sources()
    return any(now.get(name) != _sources()[name] for name in _reached([module]))
