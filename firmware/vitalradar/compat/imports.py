"""An import hook that serves the old names, so that one costs nothing until it is used."""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from . import members
from .names import MEMBERS, MODULES, NAMES, Old

ROOT = "vitalradar"


def install() -> None:
    # First, since an upgrade in place can leave an old module's file behind.
    sys.meta_path.insert(0, Finder())
    add_old_names(sys.modules[ROOT], "")


class Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        root, _, own = name.partition(".")
        if root != ROOT:
            return None
        if own in MODULES:
            return ModuleSpec(name, AliasLoader(own))  # type: ignore[arg-type]
        if own not in NAMES and own not in MEMBERS and not old_children(own):
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if spec := finder.find_spec(name, path, target):
                spec.loader = ExtendingLoader(spec.loader, own)  # type: ignore[assignment]
                return spec
        return None


class AliasLoader:
    """Gives the new module itself, so that a constant that a program sets still takes effect."""

    def __init__(self, own: str) -> None:
        self._old = MODULES[own]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        warn(module.__name__, self._old.replacement or self._old.home)
        sys.modules[module.__name__] = resolve(self._old.home)


class ExtendingLoader:
    """Loads a module as usual, and then adds what it has lost."""

    def __init__(self, loader: Any, own: str) -> None:
        self._loader, self._own = loader, own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        add_old_names(module, self._own)
        add_old_members(module, self._own)


def add_old_names(module: ModuleType, own: str) -> None:
    names = NAMES.get(own, {})
    children = old_children(own)

    def get(name: str) -> Any:
        if name == "__all__" and names:  # `import *` asks for it, where the module has none
            return [key for key in dir(module) if not key.startswith("_")]
        if not (old := names.get(name) or children.get(name)):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        warn(f"{module.__name__}.{name}", old.replacement or old.home)
        return resolve(old.home)

    vars(module).update(__getattr__=get, __dir__=lambda: [*vars(module), *names])


def old_children(own: str) -> dict[str, Old]:
    """The modules that are gone from a package, given its present path."""
    found = {}
    for name, old in MODULES.items():
        parent, _, child = name.rpartition(".")
        if own == (MODULES[parent].home if parent in MODULES else parent):
            found[child] = old
    return found


def add_old_members(module: ModuleType, own: str) -> None:
    for name, replacement in MEMBERS.get(own, {}).items():
        owner, member = name.split(".")
        code = vars(getattr(members, owner))[member]
        is_property = isinstance(code, property)
        method = deprecated(
            code.fget if is_property else code, f"{module.__name__}.{name}", f"{own}:{replacement}"
        )
        setattr(getattr(module, owner), member, property(method) if is_property else method)


def deprecated(code: Callable[..., Any], old: str, replacement: str) -> Callable[..., Any]:
    @wraps(code)
    def call(*arguments: Any, **keywords: Any) -> Any:
        warn(old, replacement)
        return code(*arguments, **keywords)

    return call


def resolve(path: str) -> Any:
    own, _, name = path.partition(":")
    module = import_module(f"{ROOT}.{own}")
    return getattr(module, name) if name else module


def is_public(path: str) -> bool:
    own, _, name = path.partition(":")
    exported = vars(resolve(own)).get("__all__", ())
    return name.split(".")[0] in exported if name else bool(exported)


def warn(old: str, replacement: str) -> None:
    """The warning points at whoever called the caller."""
    new = " or ".join(
        f"{ROOT}.{path.replace(':', '.')}{'' if is_public(path) else ' (internal)'}"
        for path in replacement.split()
    )
    warnings.warn(f"{old} is deprecated; its replacement is {new}", DeprecationWarning, 3)
