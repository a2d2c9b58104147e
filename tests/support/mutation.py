"""Hypothesis strategies that damage a file along its structure, and what a reader may then do."""

import os
import signal
import struct
import traceback
import tracemalloc
import warnings
from contextlib import contextmanager

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import jp2kit
from jp2kit import Jp2kitError

_PACKAGE = jp2kit.__path__[0]
_MOST_CPU_SECONDS, _MOST_BYTES = 20, 200 << 20  # for files of a few kilobytes
_EDGES = [
    0,
    1,
    2,
    3,
    7,
    8,
    16,
    31,
    32,
    127,
    128,
    255,
    256,
    0x7FFF,
    0xFFFF,
    1 << 24,
    1 << 31,
    -2,
    -1,
]
# Boxes that hold boxes, and the bytes before the first.
_PARENTS = dict.fromkeys(b"jp2h,res ,asoc,cgrp,jpch,jplh,ftbl".split(b","), 0)
_PARENTS |= dict.fromkeys(b"moov trak mdia minf stbl".split(), 0) | {b"stsd": 8, b"mjp2": 78}
_KINDS = [*_PARENTS, *b"ihdr colr pclr cmap cdef resc flst uuid jp2c co64 stco moof".split()]


def fuzz_settings(examples):
    """The same few examples each time, unless JP2KIT_FUZZ_EXAMPLES asks for more."""
    return settings(
        max_examples=int(os.environ.get("JP2KIT_FUZZ_EXAMPLES") or examples),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@contextmanager
def bounded():
    """Fail if the block hangs or allocates what a header claims. Load does not count as time."""
    before = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("the reader hangs"))
    signal.setitimer(signal.ITIMER_PROF, _MOST_CPU_SECONDS)
    tracemalloc.start()
    try:
        yield
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        assert peak < _MOST_BYTES


@contextmanager
def result_or_clear_error():
    """Allow our own warnings, and errors that we worded; not NumPy's or struct's."""
    with bounded(), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except (Jp2kitError, ValueError) as error:
            if not _is_clear(error):
                raise


def _is_clear(error):
    origin = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = origin.filename.startswith(_PACKAGE) and origin.line.startswith("raise ")
    return (isinstance(error, Jp2kitError) or is_ours) and 10 < len(str(error)) < 1000


@st.composite
def damaged_bytes(draw, data, order="big"):
    """One change: a field set to an edge value, or bytes replaced, added, repeated or dropped."""
    at = draw(st.integers(0, len(data)))
    how = draw(st.sampled_from(["field", "field", "field", "splice", "repeat", "cut"]))
    if how == "field":
        width = draw(st.sampled_from([1, 2, 4, 8]))
        at -= at % draw(st.sampled_from([1, width]))
        value = draw(st.sampled_from(_EDGES) | st.integers(0, 256**width - 1)) % 256**width
        return data[:at] + value.to_bytes(width, order) + data[at + width :]
    if how == "splice":
        return data[:at] + draw(st.binary(max_size=8)) + data[at + draw(st.integers(0, 8)) :]
    if how == "repeat":
        piece = data[at : at + draw(st.sampled_from([1, 4, 6, 14]))]
        return data[:at] + piece * draw(st.sampled_from([1, 3, 300])) + data[at:]
    return data[:at]


def _parse(data):
    """Boxes as [kind, own bytes, children, length to claim]."""
    boxes = []
    while data:
        length, kind = struct.unpack_from(">I4s", data)
        start, length = (16, int.from_bytes(data[8:16])) if length == 1 else (8, length)
        body, data = data[start:length], data[length:]
        own = _PARENTS.get(kind, len(body))
        boxes.append([kind, body[:own], _parse(body[own:]), "long" if start == 16 else None])
    return boxes


def _join(boxes):
    data = b""
    for kind, own, children, claim in boxes:
        body = own + _join(children)
        if claim == "long":
            data += struct.pack(">I4sQ", 1, kind, len(body) + 16) + body
        else:
            data += struct.pack(">I4s", len(body) + 8 if claim is None else claim, kind) + body
    return data


def _places(boxes):
    for index, box in enumerate(boxes):
        if box[0] not in (b"jP  ", b"mdat"):
            yield boxes, index
        yield from _places(box[2])


@st.composite
def damaged_boxes(draw, data):
    """Change a few boxes, and keep the lengths of those around them right.

    Codestreams stay as they are, since the core has fuzzers of its own.
    """
    boxes = _parse(data)
    for _ in range(draw(st.integers(1, 3))):
        places = list(_places(boxes))
        siblings, index = places[draw(st.integers(0, len(places) - 1))]
        kind, own, children, _ = box = siblings[index]
        how = draw(st.sampled_from(["bytes"] * 5 + ["length", "kind", "move", "nest", "empty"]))
        if how == "bytes" and not own.startswith(b"\xff\x4f"):
            box[1] = draw(damaged_bytes(own))
        elif how == "length":
            near = st.integers(0, len(_join([box])) + 9)
            box[3] = draw(st.sampled_from(["long", 0, 1, 7, 1 << 31, (1 << 32) - 1]) | near)
        elif how == "kind":
            box[0] = draw(st.sampled_from(_KINDS))
        elif how == "move":
            if draw(st.booleans()):
                del siblings[index]
            others, at = places[draw(st.integers(0, len(places) - 1))]
            others.insert(at, [kind, own + _join(children), [], None])
        elif how == "nest":
            siblings[index] = [draw(st.sampled_from(list(_PARENTS))), b"", [box], None]
        else:
            box[1:3] = b"", []
    data = _join(boxes)
    return data[: draw(st.integers(0, len(data)))] if draw(st.integers(0, 9)) == 9 else data
