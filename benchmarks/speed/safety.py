"""The processor time of hostile files and of larger ones, and the wait for Ctrl-C. Needs Linux.

make figures SCRIPT=safety

An argument picks parts: refusals, interrupts, growth or openjpeg.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import safety_calls as calls

from support.allocation import film
from support.confined import confined, enter
from support.files.claims import blank, claim
from support.files.pictures import make_picture
from support.overreach import EXHAUSTING, OVERREACHING, TOO_MUCH_FOR_OPENJPEG
from support.video import scenes, write_video

PATCH = make_picture((500, 500, 3))


def refusals():
    guarded = {
        f"OpenJPEG, {name}": (None, ["verify"], make)
        for name, make in TOO_MUCH_FOR_OPENJPEG.items()
    }
    for name, (_, entries, make) in (OVERREACHING | EXHAUSTING | guarded).items():
        outcomes = [confined(enter, entry, make(modes=0)) for entry in entries]
        results, seconds, peaks = zip(*outcomes, strict=True)
        kinds = ", ".join({type(each).__name__ for each in results})
        print(f"{name:42} {kinds} in {max(seconds):.2f} s and {max(peaks) / 1e6:.0f} MB")


def interrupts():
    layered = blank((1024, 1024), precinct=4, layers=40)
    for name, call in calls.long_calls(np.tile(PATCH, (8, 8, 1)), layered, film(200_000)).items():
        total, deaf = calls.longest_deafness(call)
        print(f"{name:20} takes {total:5.2f} s, and Ctrl-C waits {deaf:.2f} s at most")


def _compare(name, small, large):
    for outcome in (small, large):
        if isinstance(outcome.result, Exception):
            raise outcome.result
    print(
        f"{name:22} {small.seconds:.3f} to {large.seconds:.3f} s "
        f"(x{large.seconds / small.seconds:.1f}), {small.peak_bytes / 1e6:.1f} to "
        f"{large.peak_bytes / 1e6:.1f} MB (x{large.peak_bytes / small.peak_bytes:.1f})"
    )


def growth():
    def layers(count):
        return {"slopes": np.geomspace(5000, 1, count)}

    square, strip = np.tile(PATCH, (2, 2, 1)), np.tile(PATCH[:32, :480], (10, 4, 1))
    cases = {
        "pixels": [(square, {"psnr": 40}), (np.tile(square, (5, 2, 1)), {"psnr": 40})],
        "tiles": [(strip, {"tile": 32}), (np.tile(strip, (10, 1, 1)), {"tile": 32})],
        "layers": [(PATCH, layers(20)), (PATCH, layers(200))],
        "sized layers": [(PATCH, {"bpp": np.linspace(0.6, 6, count)}) for count in (20, 200)],
    }
    for name, pair in cases.items():
        encoded = [confined(calls.encode, *each) for each in pair]
        _compare(f"{name}, encode", *encoded)
        for call in (calls.decode, calls.repack):
            _compare(f"{name}, {call.__name__}", *(confined(call, each.result) for each in encoded))
    with tempfile.TemporaryDirectory() as folder:
        sources = [write_video(Path(folder, f"{n}.mkv"), scenes(n)) for n in (30, 300)]
        outs = [each.with_suffix(".mj2") for each in sources]
        pairs = zip(sources, outs, strict=True)
        _compare("frames, encode", *(confined(calls.encode_video, *each) for each in pairs))
        _compare("frames, table", *(confined(calls.make_table, each) for each in outs))


def openjpeg():
    def cost(name, count, larger, smaller):
        more, less = (
            confined(calls.by_openjpeg, claim(**each)) for each in (smaller | larger, smaller)
        )
        print(
            f"{name:28} {(more.peak_bytes - less.peak_bytes) / count:6.0f} bytes, "
            f"{(more.seconds - less.seconds) / count * 1e9:6.0f} ns"
        )

    tiles, blocks = {"size": (100, 100), "tile": (1, 1)}, {"size": (1024, 1024), "block": 4}
    cost("a tile of one component", 10**4, {"tile": (1, 1)}, {"size": (100, 100)})
    cost("each further component", 4 * 10**4, {"components": 5}, tiles)
    cost("a resolution", 32 * 4096, {"levels": 32}, {"size": (1, 1), "components": 4096})
    cost("a code-block", 2**16, {"block": 4}, {"size": (1024, 1024)})
    cost("a precinct", 2**16, {"precinct": 4}, blocks)
    cost("a packet with no data", 2**16 * 30, {"layers": 31}, blocks | {"precinct": 4})


if __name__ == "__main__":
    for part in (refusals, interrupts, growth, openjpeg):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print(f"\n{part.__name__}")
            part()
