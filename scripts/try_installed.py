"""Run the installed jp2kit where no system OpenJPEG can be loaded: demo, decode and serve.

python scripts/try_installed.py

It needs only jp2kit itself, in the environment of the interpreter that runs it. A IIIF tile is
asked for if the extra `net` is there too.
"""

import importlib.metadata
import importlib.util
import io
import json
import os
import platform
import re
import subprocess
import sys
import sysconfig
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import jp2kit

PROGRAM = Path(sysconfig.get_path("scripts"), "jp2kit")


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(f"error: {failure}")


def level_of_processor() -> str:
    """Ask the operating system, so that a build without its vector code is noticed."""
    if platform.machine() in {"aarch64", "arm64"}:
        return "neon"
    if sys.platform == "darwin":
        listing = subprocess.check_output(["sysctl", "machdep.cpu"], text=True)
    else:
        listing = Path("/proc/cpuinfo").read_text()
    features = set(listing.lower().split())
    if not features >= {"avx2", "bmi1", "bmi2"}:
        return "portable"
    return "avx512" if features >= {"avx512f", "avx512bw", "avx512dq", "avx512vl"} else "avx2"


def hide_openjpeg() -> None:
    """glymur looks no further than a glymurrc in the current folder. This one names nothing."""
    Path("glymurrc").write_text("[library]\nopenjp2: /no-such-library\n")
    probe = "from glymur.lib import openjp2; raise SystemExit(openjp2.OPENJP2 is not None)"
    require(
        subprocess.call([sys.executable, "-Wignore", "-c", probe]) == 0,
        "glymur fails, or has OpenJPEG",
    )


def command(*arguments: str) -> Any:
    """Return what a command reports. glibc lists the libraries that it loads meanwhile."""
    variables = os.environ | {"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": "loaded", "JP2KIT_SIMD": ""}
    return json.loads(subprocess.check_output([PROGRAM, *arguments, "--json"], env=variables))


def fetch_by_iiif(path: str) -> Any:
    """Serve the current folder on a free loopback port, and return the pixels of one request."""
    arguments = [PROGRAM, "serve", ".", "--port", "0", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as server:
        try:
            address = json.loads(server.stdout.readline())["url"]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{address}iiif/3/{path}", timeout=60) as response:
                return np.asarray(Image.open(io.BytesIO(response.read())))
        finally:
            server.terminate()


def check_loaded_libraries() -> None:
    log = "".join(path.read_text() for path in Path().glob("loaded.*"))
    loaded = re.findall(r"calling init: (.*)", log)
    require(
        any("/jp2kit/codec/core/binding" in path for path in loaded), "the loader listed no core"
    )
    outside = [path for path in loaded if "openjp" in path and not path.startswith(sys.prefix)]
    require(not outside, f"{outside} was loaded")


def main() -> None:
    require(Path(jp2kit.__file__).is_relative_to(sys.prefix), f"this is {jp2kit.__file__}")
    require(importlib.metadata.version("jp2kit") == jp2kit.__version__, "the versions differ")
    level = level_of_processor()
    hide_openjpeg()

    demo = command("demo")["decoding"]
    require(Path("jp2kit-demo/index.html").stat().st_size, "the demo's page is empty")
    require(demo["simd_level"] == level, f"the demo ran on {demo['simd_level']}, not {level}")

    pixels = np.random.default_rng(0).integers(0, 256, (400, 600, 3), np.uint8)
    Image.fromarray(pixels).save("noise.jp2")  # by the OpenJPEG inside Pillow's wheel
    command("repack", "noise.jp2", "noise.jph")
    require(jp2kit.info("noise.jph").high_throughput, "the converted file is not HTJ2K")
    for name in ("noise.jp2", "noise.jph"):
        ran_on = command("decode", name, f"{name}.npy")["simd_level"]
        require(np.array_equal(np.load(f"{name}.npy"), pixels), f"the pixels of {name} are wrong")
        require(ran_on == level, f"{name} was decoded on {ran_on}, not {level}")
    done = "the demo, Part 1 and HTJ2K"

    if importlib.util.find_spec("aiohttp"):
        tile = fetch_by_iiif("noise.jp2/256,0,256,256/max/0/default.png")
        require(np.array_equal(tile, pixels[:256, 256:512]), "the IIIF tile is wrong")
        done = "the demo, Part 1, HTJ2K and a IIIF tile"

    if platform.libc_ver()[0] == "glibc":
        check_loaded_libraries()
    print(f"jp2kit {jp2kit.__version__} in {sys.prefix}: {done} ran on {level}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
