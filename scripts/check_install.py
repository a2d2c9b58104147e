"""Build the sdist and the wheel, audit them, and install and run jp2kit as a user would.

make test-install

It leaves both in dist/. The install from a git URL takes the last commit. Linux only.
"""

import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from environments import PROJECT, copy_of_checkout, install, new_environment, run

_TOOLS = ("build", "auditwheel", "patchelf", "abi3audit")


def build_and_audit(source: Path, folder: Path) -> tuple[Path, Path]:
    python = new_environment(folder / "tools", *_TOOLS)
    # With no other options, the wheel is built from the unpacked sdist alone.
    run(python, "-m", "build", "--outdir", "built", source, folder=folder)
    (sdist,), (plain,) = folder.glob("built/*.tar.gz"), folder.glob("built/*.whl")
    path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    run("auditwheel", "repair", "--wheel-dir", "audited", plain, folder=folder, PATH=path)
    (wheel,) = folder.glob("audited/*manylinux*.whl")
    run("abi3audit", "--strict", "--summary", wheel, folder=folder, PATH=path)
    return sdist, wheel


def check_contents(wheel: Path, source: Path) -> None:
    """The wheel holds every file of the package, with a binary and a stub for each extension."""
    expected = {"jp2kit/py.typed"}
    for path in (source / "jp2kit").rglob("*"):
        name = path.relative_to(source)
        if path.suffix == ".pyx":
            expected |= {str(name.with_suffix(suffix)) for suffix in (".abi3.so", ".pyi")}
        elif path.is_file() and path.suffix not in {".pxd", ".pxi", ".pyc"}:
            expected.add(str(name))
    with zipfile.ZipFile(wheel) as archive:
        files = {each.filename for each in archive.infolist() if not each.is_dir()}
    found = {name for name in files if ".dist-info/" not in name}
    if found != expected:
        sys.exit(f"the wheel lacks {sorted(expected - found)} and adds {sorted(found - expected)}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = copy_of_checkout(folder / "source")
        sdist, wheel = build_and_audit(source, folder)
        check_contents(wheel, source)
        shutil.rmtree(source)
        for requirement in (wheel, f"git+{PROJECT.as_uri()}"):
            python = new_environment(folder / "user", requirement)
            run(python, PROJECT / "scripts" / "try_installed.py", folder=folder)
            install(python, "jp2kit[net]")
            run(python, PROJECT / "scripts" / "try_installed.py", folder=folder)
        (PROJECT / "dist").mkdir(exist_ok=True)
        for made in (sdist, wheel):
            print(shutil.copy(made, PROJECT / "dist"))


if __name__ == "__main__":
    main()
