"""Keeps stored pickles readable. A pickle names the module that defined each of its classes."""

import sys
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType


def alias_moved_modules(
    package: str, homes: Mapping[str, str], renamed: Mapping[str, str] | None = None
) -> None:
    """Let pickles import modules that `package` no longer has.

    `homes` gives, for each such module, the subpackage that now exports its classes, or "." for
    the package above. `renamed` gives the present name of any class whose name has changed too.
    """

    class Alias(ModuleType):
        def __getattr__(self, name: str) -> object:
            if name.startswith("_"):  # tools that look through sys.modules must not cause an import
                raise AttributeError(name)
            home = import_module(f".{homes[self.__name__.rpartition('.')[2]]}", package)
            return getattr(home, (renamed or {}).get(name, name))

    sys.modules.update({f"{package}.{each}": Alias(f"{package}.{each}") for each in homes})
