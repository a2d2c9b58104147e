"""Peak memory and time of the commands on a large TIFF, beside the same work done in memory.

An argument gives the multiple of 16,384 x 15,360 RGB pixels: 1, or 4 for twice each side, which
needs 12 GB of disk and is not done in memory. Further arguments pick the lines by a word.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

from support.papers import photograph

WIDTH, HEIGHT, BAND = 16384, 15360, 512
RATIOS = "2560,1280,640,320,160,80,40,20,10,5"
PRELUDE = "import jp2kit, jp2kit.cli, tifffile, numpy as np; from pathlib import Path; "
ENCODE = "Path('other').write_bytes(jp2kit.encode(tifffile.imread('in.tif'), {}))"
# Each line has a command, and what does the same with the whole picture in memory.
LINES = {
    "encode, tiles": (
        "encode in.tif tiles.jp2 --tile 1024",
        ENCODE.format("tile=1024"),
    ),
    "verify, tiles": (
        "verify tiles.jp2 --against in.tif",
        "assert np.array_equal(jp2kit.decode('tiles.jp2'), tifffile.imread('in.tif'))",
    ),
    "decode, tiles": (
        "decode tiles.jp2 other.tif",
        "tifffile.imwrite('other', jp2kit.decode('tiles.jp2'))",
    ),
    "encode, slopes": (
        "encode in.tif other.jp2 --tile 1024 --slopes 200,20",
        ENCODE.format("tile=1024, slopes=(200, 20)"),
    ),
    "encode, untiled": (
        "encode in.tif untiled.jp2",
        ENCODE.format(""),
    ),
    "decode, untiled": (
        "decode untiled.jp2 other.tif",
        "tifffile.imwrite('other', jp2kit.decode('untiled.jp2'))",
    ),
    "encode, ratios": (
        f"encode in.tif other.jp2 --preset archive --ratio {RATIOS} --lossless",
        ENCODE.format(f"layout=jp2kit.Layout.preset('archive'), ratio=({RATIOS}), lossless=True"),
    ),
    "verify, OpenJPEG": ("verify tiles.jp2", None),
}


def write_master(path: Path, scale: int) -> None:
    """Lay photographs side by side, a band at a time."""
    row = np.hstack([photograph("color", f"kodim{n:02}")[:BAND, :BAND] for n in range(1, 17)])
    shape = (HEIGHT * scale, WIDTH * scale, 3)
    columns = np.arange(shape[1])
    bands = (
        row.take(columns + 301 * number, axis=1, mode="wrap").tobytes()
        for number in range(shape[0] // BAND)
    )
    tifffile.imwrite(path, bands, shape=shape, dtype="u1", photometric="rgb", rowsperstrip=BAND)


def measure(folder: str, *arguments: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a new process."""
    os.sync()
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, child.returncode = time.perf_counter() - start, status
    if status:
        raise SystemExit(f"{arguments} failed")
    for path in Path(folder).glob("other*"):
        path.unlink()
    return seconds, usage.ru_maxrss * 1024 / 1e6


def main(multiple: str = "1", *words: str) -> None:
    scale = round(int(multiple) ** 0.5)
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak starts from its parent's, so this process must stay small.
        if (child := os.fork()) == 0:
            write_master(Path(folder, "in.tif"), scale)
            os._exit(0)
        os.waitpid(child, 0)
        for name, (command, statement) in LINES.items():
            if words and not any(word in name for word in words):
                continue
            seconds, peak = measure(folder, "-m", "jp2kit", *command.split())
            line = f"{name:<17} {peak:7,.0f} MB {seconds:6.1f} s"
            if statement and scale == 1:
                before, held = measure(folder, "-c", PRELUDE + statement)
                line += f"   in memory {held:7,.0f} MB {before:6.1f} s   {seconds / before:.2f} x"
            print(line, flush=True)
        for path in sorted(Path(folder).iterdir()):
            print(f"{path.name} has {path.stat().st_size / 1e6:,.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
