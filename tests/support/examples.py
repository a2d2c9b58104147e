"""Runs the examples of a page in order, as its reader would, among tiny files.

Each address in an example is replaced by that of a server that was started for it, and a
connection to anything else fails the test.
"""

import glob
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from PIL import Image

import jp2kit
from support.environment import PROJECT
from support.files.pictures import make_picture
from support.files.slides import write_tiff
from support.maps import PLACES, write_by_gdal
from support.network import fileserver
from support.network.serving import PATIENCE
from support.video import scenes, write_video

WEB_SITE, SERVER = "https://example.org/", "http://127.0.0.1:8000/"
# These lines are not run, because they install and build. Their extras and targets are checked.
SET_UP = ("pip", "make")


def make_samples(folder):
    """The files that examples may read. What they write needs other names."""
    scan, photo, small = (make_picture((side, side, 3)) for side in (512, 144, 64))
    scan[128:], ct = scan[127], make_picture((64, 64), precision=12, signed=True)
    frame = jp2kit.encode(photo, psnr=range(20, 41, 5), markers=["SOP"], format="j2k")
    files = {
        "scan.jp2 scans/scan.jp2": jp2kit.encode(scan, psnr=(30, 40), lossless=True),
        "master.jp2 photo.jp2": jp2kit.encode(photo),
        "masters/a.jp2": jp2kit.encode(small),
        "a.jp2 b.jp2": jp2kit.encode(small, psnr=35),
        "ct.j2k": jp2kit.encode(ct, precision=12, format="j2k"),
        "frame.j2k": frame,
        "channel.csv": b"seconds,bits_per_second\n0,4M\n3,2M\n",
        "record.xml": b"<record/>",
        "cut.jp2": jp2kit.encode(photo, psnr=(30, 40))[:9000],
        "staircase-answers.json": (
            PROJECT / "tests/project/promises/samples/staircase-answers-1.json"
        ).read_bytes(),
        "grades-1.json": (
            PROJECT / "tests/project/promises/samples/grading-answers-1.json"
        ).read_bytes(),
        "answers-1.json": (PROJECT / "tests/project/promises/samples/answers-1.json").read_bytes(),
    }
    for name in ("scans", "masters", "films", "tiffs", "series"):
        (folder / name).mkdir()
    for names, data in files.items():
        for name in names.split():
            (folder / name).write_bytes(data)
    pictures = {
        "scan.tif": scan,
        "photo.png photo.jpg": photo,
        "a.tif b.tif scans/a.tif tiffs/a.tif": small,
    }
    for names, pixels in pictures.items():
        for name in names.split():
            Image.fromarray(pixels).save(folder / name)
    write_tiff(folder / "slide.svs", scan, tile=(240, 240), code=jp2kit.encode)
    write_by_gdal(folder / "scene.tif", pixels=small, **PLACES["north up"])
    np.save(folder / "ct.npy", ct)
    write_series(folder / "series", ct)
    write_video(folder / "clip.mp4", scenes(4), codec="mpeg4")
    jp2kit.video.encode(folder / "clip.mp4", folder / "clip.mj2")
    shutil.copy(folder / "clip.mp4", folder / "film.mp4")
    for name in ("films/film.mj2", "films/clip.mj2"):
        shutil.copy(folder / "clip.mj2", folder / name)


def write_series(folder, pixels):
    """Two slices, as a scanner and as an archive might have stored them."""
    from pydicom import Dataset, uid

    for name in ("plain", "compressed"):
        dataset = Dataset()
        dataset.SOPClassUID = uid.CTImageStorage
        dataset.set_pixel_data(pixels, "MONOCHROME2", 12)
        if name == "plain":
            dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
        else:
            dataset.compress(uid.RLELossless)
        dataset.save_as(folder / f"{name}.dcm", enforce_file_format=True)


def shell_lines(block):
    lines = (line.strip() for line in block.text.replace("\\\n", " ").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def words_of(line):
    """Split a line as a shell would, and expand the patterns that are not quoted."""
    words = []
    for word in shlex.split(line, comments=True):
        is_pattern = "*" in word and f"'{word}'" not in line
        words += (is_pattern and sorted(glob.glob(word))) or [word]  # noqa: PTH207
    return words


def allow_only_own_ports(monkeypatch):
    """Return the loopback ports that may be reached. Those bound from now on add themselves."""
    ports = set()
    bind, look_up = socket.socket.bind, socket.getaddrinfo

    def binding(self, address):
        assert address == ("127.0.0.1", 0), f"an example listens on {address}"
        bind(self, address)
        ports.add(self.getsockname()[1])

    def looking_up(host, *arguments, **options):
        assert host == "127.0.0.1", f"an example looks up {host}"
        return look_up(host, *arguments, **options)

    def guarded(method):
        def call(self, *arguments):
            host, port = arguments[-1][:2]
            assert (host, port in ports) == ("127.0.0.1", True), f"an example calls {host}:{port}"
            return method(self, *arguments)

        return call

    monkeypatch.setattr(socket, "getaddrinfo", looking_up)
    monkeypatch.setattr(socket.socket, "bind", binding)
    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, guarded(getattr(socket.socket, name)))
    return ports


class Reader(ExitStack):
    """Python blocks share their names, and servers last to the end of the page."""

    def __init__(self, page, samples, folder, command, monkeypatch):
        super().__init__()
        self._page, self._samples, self._folder = page, samples, folder
        self._command, self._monkeypatch = command, monkeypatch
        self._ports = allow_only_own_ports(monkeypatch)
        # On one core, a command over a folder starts no workers.
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
        self._names, self._addresses, self._receiver = {}, {}, None

    def run(self, block):
        """Each block starts from a new copy of the samples."""
        self._monkeypatch.chdir(shutil.copytree(self._samples, self._folder / str(block.line)))
        if WEB_SITE in block.text:
            site = self.enter_context(fileserver.serving())
            url = site.publish(Path("scan.jp2").read_bytes())
            self._addresses[WEB_SITE] = url.removesuffix("scan.jp2")
        if block.language == "python":
            self._run_python(block)
        else:
            for line in shell_lines(block):
                self._run_line(words_of(self._readdressed(line)))

    def _readdressed(self, text):
        for theirs, ours in self._addresses.items():
            text = text.replace(theirs, ours)
        return text

    def _run_python(self, block):
        source = "\n" * block.line + self._readdressed(block.text)  # for tracebacks into the page
        with warnings.catch_warnings():
            if "DamageWarning" in block.text:
                warnings.simplefilter("ignore", jp2kit.DamageWarning)
            exec(compile(source, self._page, "exec"), self._names)

    def _run_line(self, words):
        program, *arguments = words
        if program in SET_UP:
            return
        assert program == "jp2kit", f"put `<!-- not run: reason -->` before the block of {words}"
        if arguments[0] == "serve":
            _, port = self._listen(arguments)
            self._addresses[SERVER] = f"http://127.0.0.1:{port}/"
        elif arguments[:2] == ["rtp", "receive"]:
            self._receiver = self._listen([each for each in arguments if each != "&"])
        elif arguments[:2] == ["rtp", "send"]:
            process, port = self._receiver
            self._succeed([*arguments, "--port", port])
            assert process.wait(PATIENCE) == 0, process.stdout.read()
        else:
            self._succeed(arguments)

    def _succeed(self, arguments):
        outcome = self._command(*arguments)
        assert outcome.status == 0, f"{arguments}: {outcome.stderr}{outcome.stdout}"

    def _listen(self, arguments):
        """Start a command in the background on a free port, which its first line tells."""
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", "jp2kit", *arguments, "--port", "0"],
            env=os.environ | {"PYTHONPATH": str(PROJECT)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.enter_context(process)
        self.callback(process.kill)
        greeting = process.stdout.readline()
        found = re.search(r"127\.0\.0\.1(?::| port )(\d+)", greeting)
        assert found, greeting
        self._ports.add(int(found[1]))
        return process, found[1]
