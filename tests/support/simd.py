"""The SIMD levels that this machine can run."""

import os
from unittest import mock

import jp2kit


def capped_at(level):
    return mock.patch.dict(os.environ, JP2KIT_SIMD=level)


def available_levels():
    """The machine's levels, the best first and "portable" last."""
    levels = []
    for cap in ("avx512", "avx2", "neon"):
        with capped_at(cap):
            levels.append(jp2kit.simd_level())
    return [*dict.fromkeys(level for level in levels if level != "portable"), "portable"]
