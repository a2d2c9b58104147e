"""Build and test with exactly the lowest versions that pyproject.toml allows.

make test-lowest [ARGS="-k wild"]

The arguments go to pytest. The environment is left in build/lowest.
"""

import os
import re
import sys
import tomllib
from itertools import chain

from environments import PROJECT, copy_of_checkout, install, new_environment, run

_BOUNDED = re.compile(r"(?P<name>[\w.-]+(\[.*\])?)>=(?P<version>[\w.]+)[^;]*(?P<marker>;.*)?")


def lowest_requirements() -> list[str]:
    settings = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    pins = set()
    for requirement in chain(
        settings["build-system"]["requires"],
        settings["project"]["dependencies"],
        *settings["project"]["optional-dependencies"].values(),
    ):
        if bound := _BOUNDED.fullmatch(requirement):
            pins.add(f"{bound['name']}=={bound['version']}{bound['marker'] or ''}")
        elif "==" not in requirement and not requirement.startswith("jp2kit["):
            sys.exit(f"{requirement} has no lower bound")
    return sorted(pins)


def main() -> None:
    folder = PROJECT / "build" / "lowest"
    python = new_environment(folder / "venv", *lowest_requirements())
    source = copy_of_checkout(folder / "source")
    install(python, "--no-deps", "--no-build-isolation", "--editable", source)
    data = os.environ.get("JP2KIT_TEST_DATA") or PROJECT.parent / "shared" / "data"
    run(python, "-m", "pytest", *sys.argv[1:], folder=source, JP2KIT_TEST_DATA=os.fspath(data))


if __name__ == "__main__":
    main()
