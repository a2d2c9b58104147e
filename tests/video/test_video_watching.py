"""The stream for players, as FFmpeg reads it, and the viewer that `--watch` starts."""

import io
import json
import sys
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

import jp2kit
from jp2kit.net import rtp
from jp2kit.net.stream import Player
from jp2kit.net.stream.service.served_video import ServedVideo
from jp2kit.video import Screen, Video, encode
from jp2kit.video.mj2 import aspect_box, rotation_matrix
from support.network.rtp import receive, rough_ride
from support.network.serving import serve
from support.video import mse, planes_of, played, scenes, times_of, write_timed, write_video

TIMES = np.array([0, 10, 20, 60, 70, 90, 130, 170])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    encode(write_timed(folder / "in.mkv", TIMES), folder / "film.mj2")
    with serve(folder, threads=1) as server:
        yield server.url + "film.mj2"


@pytest.fixture
def viewer(tmp_path, monkeypatch):
    """Installs a program under a viewer's name, as the only one on the path."""

    def install(name, code):
        (program := tmp_path / name).write_text(f"#!{sys.executable}\nimport sys\n{code}")
        program.chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return install


def first_frame_shown(path, **changes):
    video, pipe = Video(path), io.BytesIO()
    Screen(pipe, replace(video._frames.track(video.fps), **changes)).show(video[0], 0)
    with av.open(io.BytesIO(pipe.getvalue())) as container:
        [frame] = container.decode(video=0)
        return frame, container.streams.video[0].sample_aspect_ratio


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p10le", "yuv411p", "gray", "bgr0", "bgra"])
def test_a_frame_can_be_shown_before_the_next_is_written(tmp_path, layout):
    source = write_video(tmp_path / "in.mkv", scenes(1, 47, 33), layout, colorspace=1)
    encode(source, tmp_path / "a.mj2")
    shown, original = first_frame_shown(tmp_path / "a.mj2")[0], next(played(source))
    assert mse(*([each.to_ndarray(format="rgb24")] for each in (shown, original))) < 12
    assert layout[0] != "y" or (shown.colorspace, shown.color_range) == (1, 1)


def test_a_frame_is_turned_and_keeps_the_shape_of_its_pixels(tmp_path):
    encode(write_video(tmp_path / "in.mkv", scenes(1)), path := tmp_path / "a.mj2")
    shown, aspect = first_frame_shown(
        path, matrix=rotation_matrix(90), display=aspect_box(Fraction(2))
    )
    assert np.array_equal(planes_of(shown)[0], np.rot90(planes_of(first_frame_shown(path)[0])[0]))
    assert aspect == Fraction(1, 2)


@pytest.mark.parametrize("name", ["ffplay", "mpv"])
def test_watch_starts_a_viewer_at_the_given_time(command, url, viewer, name):
    viewer(name, "open('seen.mkv', 'wb').write(sys.stdin.buffer.read())")
    outcome = command("play", url, "--watch", "--start", "0:00.065", "-o", "got.mj2", "--json")
    assert (outcome.status, json.loads(outcome.stdout)["complete"]) == (0, True)
    for path in "seen.mkv", "got.mj2":
        assert times_of(path) == pytest.approx((TIMES[3:] - 60) / 1000)
    luma = planes_of(next(played("seen.mkv")))[0]
    assert np.array_equal(luma, jp2kit.decode_components(Video("got.mj2")[0])[0])
    source = list(played(write_timed("in.mkv", TIMES)))[3]
    assert mse([luma], planes_of(source)[:1]) < 3


def test_stdout_gets_the_stream_and_stderr_the_report(url, capfdbinary, tmp_path):
    from jp2kit.cli import main

    with pytest.raises(SystemExit):
        main(["play", url, "-o", "-"])
    stream, report = capfdbinary.readouterr()
    (tmp_path / "seen.mkv").write_bytes(stream)
    assert times_of(tmp_path / "seen.mkv") == pytest.approx(TIMES / 1000)
    assert b"8 frames" in report


def test_a_closed_pipe_ends_the_playing(url):
    class Closed(io.BytesIO):
        def flush(self):
            raise BrokenPipeError

    with Player(url) as player, pytest.raises(BrokenPipeError):
        player.save(Closed())
    assert len(player.playback().bytes) == 1


@pytest.mark.usefixtures("viewer")
def test_mistakes_are_named(command, url, monkeypatch):
    assert "needs ffplay or mpv" in command("play", url, "--watch").stderr
    assert "needs ffplay or mpv" in command("rtp", "receive", "--watch", "--port", 0).stderr
    assert "either OUT or --output" in command("rtp", "receive", "a", "-o", "b").stderr
    assert "--start takes" in command("play", url, "--start", "soon").stderr
    assert "ends at 0.21 s" in command("play", url, "--start", 1).stderr
    offer = ServedVideo.offer
    monkeypatch.setattr(ServedVideo, "offer", lambda *it: replace(offer(*it), seekable=False))
    with pytest.raises(jp2kit.UnsupportedError, match="only play a video from its beginning"):
        Player(url, start=0.1)


def test_rtp_frames_are_shown_at_their_times(tmp_path):
    frames = receive(rough_ride())[0]
    with (tmp_path / "seen.mkv").open("wb") as pipe, rtp.Recorder(pipe, min_psnr=30) as recorder:
        for frame in frames:
            recorder.add(frame)
    expected = np.array([0, 1, 2, 6]) * 1001 / 30000
    assert times_of(tmp_path / "seen.mkv") == pytest.approx(expected, abs=0.001)
    assert np.array_equal(next(played(tmp_path / "seen.mkv")).to_ndarray(), frames[0].decode())
