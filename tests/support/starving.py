"""Calls with too little memory. They change the process's limit, so they run through `confined`."""

import gc
import resource

import numpy as np

import jp2kit
from support.confined import MEMORY_CAP, cap, memory_in_use

_STEP, _CRUMB = 1 << 17, 1 << 14
CALLS = {
    "decode": lambda image, _: image.decode(threads=2),
    "encode": lambda image, _: jp2kit.encode(image.decode(threads=1), psnr=30, threads=2),
    "trim": lambda _, data: jp2kit.trim(data, psnr=30, threads=2),
    "repack": lambda _, data: jp2kit.repack(data, progression="RPCL"),
}


def feed_until_it_works(name, data):
    """Allow ever more memory, and return how often it was too little. The result must be right."""
    expected = CALLS[name](jp2kit.open(data), data)
    image, failures = jp2kit.open(data), 0
    ballast = _take_free_memory()
    start = memory_in_use("VmSize")
    while True:
        cap(resource.RLIMIT_AS, start + failures * _STEP)
        try:
            result = CALLS[name](image, data)
        except MemoryError:
            failures += 1
        else:
            break
    cap(resource.RLIMIT_AS, MEMORY_CAP)
    ballast.clear()
    assert np.array_equal(result, expected)
    return failures


def _take_free_memory():
    """What the allocator has kept from earlier calls would not count against the limit."""
    gc.collect()
    ballast = [None] * 100_000
    cap(resource.RLIMIT_AS, memory_in_use("VmSize"))
    try:
        for number in range(len(ballast)):
            ballast[number] = np.empty(_CRUMB, np.uint8)
    except MemoryError:
        pass
    cap(resource.RLIMIT_AS, MEMORY_CAP)
    return ballast
