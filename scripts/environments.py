"""Clean Python environments and copies of the checkout, for the checks of packaging."""

import os
import shlex
import shutil
import subprocess
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path, **variables: str) -> None:
    """Show and run a command that cannot see the checkout. If it fails, so does the script."""
    print("$", shlex.join(map(str, command)), flush=True)
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    status = subprocess.call(command, cwd=folder, env=inherited | variables)
    if status:
        raise SystemExit(status)


def install(python: Path, *arguments: str | Path) -> None:
    pip = (python, "-m", "pip", "--disable-pip-version-check", "--quiet")
    run(*pip, "install", *arguments, folder=python.parent)


def new_environment(folder: Path, *requirements: str | Path) -> Path:
    """Return the interpreter of an environment that holds only these and what they need."""
    venv.create(folder, clear=True, symlinks=True, with_pip=True)
    python = folder / "bin" / "python"
    install(python, "--no-compile", *requirements)
    return python


def copy_of_checkout(folder: Path) -> Path:
    """Copy the files as they are now, without those that git ignores."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    shutil.rmtree(folder, ignore_errors=True)
    for name in subprocess.check_output(listing, cwd=PROJECT, text=True).split("\0"):
        if (PROJECT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, folder / name)
    return folder
