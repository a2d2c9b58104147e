"""Ctrl-C, and memory, disks and files that fail. test_decoding.py has threads and forks."""

import errno
import io
import os
import resource
import signal
import sys
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest

import jp2kit
from jp2kit import schedule, video
from jp2kit.codec.core import binding
from support import starving
from support.confined import ENTRY_POINTS, cap, confined, enter
from support.files.claims import HIGH_THROUGHPUT, blank
from support.files.pictures import make_picture
from support.video import scenes, write_video

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the address space")
PIXELS = make_picture((256, 256, 3))
DATA = jp2kit.encode(PIXELS, psnr=(25, 35), lossless=True, tile=128)


def interrupt_once(call, tried):
    """Press Ctrl-C in the first long call into C that is not in `tried`, and return the stack."""
    seen = set()

    def handle(_, frame):
        place = frame.f_code, frame.f_lasti  # which stays the same while C runs
        if place in seen - tried:
            tried.add(place)
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.default_int_handler(signal.SIGINT, frame)
        seen.add(place)

    before, threads = signal.signal(signal.SIGALRM, handle), threading.active_count()
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert threading.active_count() == threads
    return {each.name for each in traceback.extract_tb(stop.tb)}


def interrupt_inside(function, call):
    """Interrupt each long call in turn, until it is the binding's `function` that the core left."""
    tried, wanted = set(), {f"{binding.__name__}.{each}" for each in (function, "no_signal_came")}
    while not wanted <= interrupt_once(call, tried):
        pass


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_decode_part_way_and_the_image_survives(threads):
    out = np.zeros((8192, 4096), np.uint8)
    with jp2kit.open(blank(out.shape[::-1], tile=(64, 64), levels=1)) as image:
        interrupt_inside("decode", lambda: image.decode(out=out, threads=threads))
        assert (out[0, 0], out[-1, -1], image[-1, -1]) == (128, 0, 128)


def test_ctrl_c_stops_indexing_and_the_image_survives():
    with jp2kit.open(blank((1024, 1024), precinct=4, layers=20)) as image:
        interrupt_inside("Selection.__cinit__", image.decode)
        assert image[-1, -1] == 128


LAYERED = blank((1024, 1024), precinct=4, layers=10)
LARGE = np.broadcast_to(PIXELS[:1, :, 0].repeat(16), (16384, 4096))


@pytest.mark.parametrize(
    ("function", "call"),
    [
        ("Index.is_lossless", lambda: jp2kit.info(LAYERED)),
        ("Index.census", lambda: jp2kit.estimate_psnr(LAYERED)),
        ("Selection.__cinit__", lambda: jp2kit.trim(LAYERED, layers=9)),
        ("Writing.write", lambda: jp2kit.repack(LAYERED)),
        ("encode", lambda: jp2kit.encode(LARGE, threads=2)),
        ("Selection.__cinit__", lambda: schedule.profile(LAYERED)),
    ],
)
def test_ctrl_c_reaches_into_the_core(function, call):
    interrupt_inside(function, call)


@on_linux
@pytest.mark.parametrize("call", starving.CALLS)
def test_too_little_memory_gives_memory_error_and_the_image_survives(call):
    result = confined(starving.feed_until_it_works, call, DATA).result
    assert isinstance(result, int)
    assert result > 0


@on_linux
@pytest.mark.parametrize("modes", [0, HIGH_THROUGHPUT])
def test_a_picture_too_large_for_the_memory_gives_memory_error(modes):
    data = blank((32768, 65536), levels=5, modes=modes)
    assert isinstance(confined(enter, "decode", data).result, MemoryError)


class Failing(io.BytesIO):
    def __init__(self, data, reads):
        super().__init__(data)
        self.reads = reads

    def read(self, size=-1):
        self.reads -= 1
        if self.reads < 0:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return super().read(size)


@pytest.mark.parametrize("call", ENTRY_POINTS)
def test_each_read_may_fail(call):
    data = jp2kit.encode(PIXELS[:32, :32], psnr=(25, 35), levels=1, tile=16, xml="<a/>")
    enter(call, counted := Failing(data, 10_000))
    assert counted.reads < 10_000
    for reads in range(10_000 - counted.reads):
        with pytest.raises(OSError, match=os.strerror(errno.EIO)):
            enter(call, Failing(data, reads))


class Shrinking(io.FileIO):
    """It is whole whenever it is measured, and short whenever it is read."""

    def seek(self, offset, whence=os.SEEK_SET):
        if whence == os.SEEK_END:
            os.truncate(self.name, len(DATA))
        return super().seek(offset, whence)

    def read(self, size=-1):
        os.truncate(self.name, 1000)
        return super().read(size)


@pytest.mark.parametrize("call", ENTRY_POINTS)
def test_a_file_may_shrink_during_any_call(call, tmp_path):
    (path := tmp_path / "image.jp2").write_bytes(DATA)
    with Shrinking(path) as file, pytest.raises(OSError, match="shrank"):
        enter(call, file)


@pytest.fixture
def fill_disk(monkeypatch):
    """From then on no file grows past 200 bytes: a write fails as it does on a full disk."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # an import would leave half a file
    before = resource.getrlimit(resource.RLIMIT_FSIZE)[0]

    def run(call, *arguments):
        cap(resource.RLIMIT_FSIZE, 200)
        try:
            return call(*arguments)
        finally:
            cap(resource.RLIMIT_FSIZE, before)

    return run


@pytest.mark.parametrize(
    "words",
    [
        "decode in.jp2 out.png",
        "decode in.jp2 out.tif",
        "decode in.jp2 out.ppm",
        "decode in.jp2 out.npy",
        "decode in.jp2 out.npy --reduce 4",
        "decode in.jp2 out.tif --reduce 4",
        "encode in.jp2 out.jp2",
        "trim in.jp2 out.jp2 --layers 1",
        "repack in.jp2 out.jp2",
    ],
)
def test_a_full_disk_fails_a_command_and_keeps_the_old_file(words, command, fill_disk):
    Path("in.jp2").write_bytes(DATA)
    (out := Path(words.split()[2])).write_bytes(b"old")
    status, _, complaint = fill_disk(command, *words.split(), "--overwrite")
    assert (status, out.read_bytes()) == (1, b"old")
    assert os.strerror(errno.EFBIG) in complaint
    assert {each.name for each in Path().iterdir()} == {"in.jp2", out.name}


def test_a_full_disk_fails_a_video_and_openjpegs_temporary_file(fill_disk, tmp_path):
    source = write_video(tmp_path / "in.mkv", scenes(3))
    jp2kit.verify(DATA)  # nothing is left to import
    for call, *arguments in [(video.encode, source, tmp_path / "out.mj2"), (jp2kit.verify, DATA)]:
        with pytest.raises(OSError, match=os.strerror(errno.EFBIG)):
            fill_disk(call, *arguments)
    assert list(tmp_path.iterdir()) == [source]
