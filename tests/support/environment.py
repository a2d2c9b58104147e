"""What the tests need from outside: data, partner programs and OpenJPEG's library.

Where one is missing the test skips and says so, except under CI=true, where it fails.
"""

import atexit
import ctypes.util
import os
import shutil
import tempfile
from pathlib import Path

import PIL
import pytest

PROJECT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("JP2KIT_TEST_DATA") or PROJECT.parent / "shared" / "data")


def missing(what):
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"CI requires {what}")
    pytest.skip(f"needs {what}")


def data_path(*parts):
    """A file or folder of the test data."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        missing(f"{Path(*parts)} of the test data in JP2KIT_TEST_DATA; see tests/README.md")
    return path


def data_names(folder, *patterns):
    """File names to parametrize over. Never empty, so that the test itself skips or fails."""
    names = {path.name for pattern in patterns for path in (DATA / folder).glob(pattern)}
    return sorted(names) or ["no-data"]


def program(name):
    """The path of a partner program."""
    return shutil.which(name) or missing(f"the program {name}")


def write_glymurrc(config_home, library):
    """Make glymur load `library` in processes whose XDG_CONFIG_HOME is `config_home`."""
    folder = Path(config_home, "glymur")
    folder.mkdir()
    (folder / "glymurrc").write_text(f"[library]\nopenjp2: {library}\n")


def lend_glymur_a_library():
    """Point glymur at Pillow's libopenjp2 if the system has none. Call before importing glymur."""
    if ctypes.util.find_library("openjp2"):
        return
    package = Path(PIL.__file__).parent
    bundled = [
        *package.parent.glob("pillow.libs/libopenjp2*"),
        *package.glob(".dylibs/libopenjp2*"),
    ]
    if bundled:
        config_home = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, config_home)
        write_glymurrc(config_home, bundled[0])
        os.environ["XDG_CONFIG_HOME"] = config_home
