"""A beep sounds as a frame flashes, and FFmpeg must still find them together."""

import warnings
from contextlib import nullcontext
from fractions import Fraction

import av
import numpy as np
import pytest

import jp2kit
from jp2kit.net import rtp
from jp2kit.net.stream import Player
from jp2kit.scaling import adapt, select
from jp2kit.video import Video, encode
from jp2kit.video.mj2 import Presentation
from jp2kit.video.mj2.edits import EMPTY, Edit
from support.network.serving import serve
from support.video import planes_of, played, samples, scenes

RATE, FRAMES, FLASH = 48_000, 40, 20


def write_flash(
    path, sound="aac", codec="mpeg4", video_from=0, sound_from=0.0, tracks=1, hiss=0, **form
):
    """The frames start at frame period `video_from`, and the sound at `sound_from` seconds.

    So many seconds of `hiss` follow it.
    """
    with av.open(str(path), "w") as container:
        video = container.add_stream(codec, rate=25, width=48, height=32)
        video.pix_fmt = "yuv420p"
        streams = [
            container.add_stream(sound, **{"rate": RATE, "layout": "stereo"} | form)
            for _ in range(tracks)
        ]
        for number, picture in enumerate(scenes(FRAMES, 48, 32)):
            frame = av.VideoFrame.from_ndarray(picture | 224 * np.uint8(number == FLASH), "rgb24")
            frame.pts, frame.time_base = video_from + number, Fraction(1, 25)
            container.mux(video.encode(frame))
        container.mux(video.encode())
        since = np.arange(3 * RATE // 2) / RATE + sound_from - (video_from + FLASH) / 25
        wave = 20_000 * np.sin(6000 * since) * ((since >= 0) & (since < 0.1))
        wave = np.append(wave, np.random.default_rng(0).normal(0, 1000, hiss * RATE))
        for stream in streams:
            for at in range(0, len(wave), 1920):
                both = wave[at : at + 1920].astype(np.int16).repeat(2)[np.newaxis]
                frame = av.AudioFrame.from_ndarray(both, "s16", "stereo")
                frame.rate, frame.time_base = RATE, Fraction(1, RATE)
                frame.pts = at + round(sound_from * RATE)
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    return path


def lag(path, track=0, after=-1):
    """The seconds by which the beep follows the flash."""
    frames = [each for each in played(path) if each.time > after]
    flash = max((planes_of(each)[0].mean(), -each.time) for each in frames)[1]
    with av.open(str(path)) as container:
        to_mono = av.AudioResampler("s16", "mono")
        for decoded in container.decode(audio=track):
            for frame in to_mono.resample(decoded) if decoded.time > after else ():
                for at in np.flatnonzero(abs(frame.to_ndarray()[0]) > 8000)[:1]:
                    return frame.time + at / frame.rate + flash
    raise AssertionError("no beep")


def has_sound(path):
    with av.open(str(path)) as container:
        return bool(container.streams.audio)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    encode(write_flash(folder / "in.mp4", tracks=2), folder / "film.mj2")
    return folder / "film.mj2"


@pytest.mark.parametrize("starts", [{}, {"video_from": 1}, {"sound_from": 0.3}])
@pytest.mark.parametrize(
    ("name", "sound", "is_lossless"),
    [
        ("in.mp4", "aac", True),
        ("in.mov", "pcm_s16le", True),
        ("in.mkv", "pcm_s24le", True),
        ("in.mkv", "flac", False),
        ("in.ts", "mp2", False),
    ],
)
def test_encoding_keeps_the_sound_in_step(tmp_path, name, sound, is_lossless, starts):
    source = write_flash(tmp_path / name, sound, **starts)
    with nullcontext() if is_lossless else pytest.warns(UserWarning, match="again, as AAC"):
        encode(source, out := tmp_path / "out.mj2")
    assert lag(out) == pytest.approx(lag(source), abs=0.002)


@pytest.mark.parametrize("name", ["in.mxf", "in.mov", "in.mkv"])
def test_planning_keeps_the_sound_of_other_containers(tmp_path, name):
    starts = {"video_from": 1} if name != "in.mxf" else {}
    video = Video(write_flash(tmp_path / name, "pcm_s16le", "jpeg2000", **starts), cache=False)
    video.save(out := tmp_path / "out.mj2", [len(row) - 1 for row, _ in video.table()])
    assert lag(out) == pytest.approx(0, abs=0.002)


def test_every_track_is_copied_byte_for_byte(film, command):
    outcome = command("video", "plan", film, "--bitrate", "200k", "-o", "out.mj2")
    assert (outcome.stderr, "its sound adds" in outcome.stdout) == ("", True)
    for track in range(2):
        assert samples("out.mj2", audio=track) == samples(film.with_name("in.mp4"), audio=track)
        assert lag("out.mj2", track) == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("name", ["in.mp4", "film.mj2"])
def test_adapting_keeps_it_within_the_rate_and_in_the_preview(film, tmp_path, name):
    out, preview = tmp_path / "out.mj2", tmp_path / "out.mp4"
    options = {"bitrate": 400_000, "shots": [(0, 1)], "operators": "temporal"}
    choices = adapt(film.with_name(name), out, preview=preview, **options)
    assert choices == select(film.with_name(name), **options)
    assert 8 * out.stat().st_size <= 400_000 * FRAMES / 25
    assert [lag(out), lag(preview), lag(preview, 1)] == pytest.approx([0, 0, 0], abs=0.002)


def test_sound_that_is_too_large_for_the_rate_is_made_smaller_or_left_out(tmp_path):
    source, out = write_flash(tmp_path / "in.mov", "pcm_s16le"), tmp_path / "out.mj2"
    options = {"shots": [(0, 1)], "operators": "snr", "overwrite": True}
    with pytest.warns(UserWarning, match="again, as AAC of 42 kbit/s"):
        adapt(source, out, bitrate=200_000, **options)
    assert 0.9 < 8 * out.stat().st_size / (200_000 * FRAMES / 25) <= 1
    assert lag(out) == pytest.approx(0, abs=0.002)
    with pytest.warns(UserWarning, match="left out: the rate has no room"):
        adapt(source, out, bitrate=90_000, **options)
    assert not has_sound(out)


def test_a_path_that_drops_it_says_so(film, tmp_path):
    with pytest.warns(UserWarning, match="left out: it would not be in step with the new"):
        encode(film.with_name("in.mp4"), tmp_path / "fast.mj2", fps=50)
    with pytest.warns(UserWarning, match="left out: it would not be in step with the new"):
        Video(film, fps=50).save(tmp_path / "cut.mj2", [9] * FRAMES)
    with rtp.Receiver(port=0) as receiver, pytest.warns(UserWarning, match="sound is left out"):
        rtp.send(film, port=receiver.port, fps=1000, layers=2)
    with (
        serve(film.parent, threads=1) as server,
        Player(server.url + film.name, start=1.5) as player,
        pytest.warns(UserWarning, match="sound is left out"),
    ):
        player.save(tmp_path / "got.mj2")


def test_it_is_left_out_without_a_word_only_when_asked(film, command):
    assert command("video", "encode", film, "a.mj2", "--no-sound").stderr == ""
    assert command("video", "encode", film, "b.mj2", "--fps", 25).stderr == ""
    assert (has_sound("a.mj2"), has_sound("b.mj2")) == (False, True)


def test_sound_follows_only_edits_that_keep_its_clock():
    gap, part = Edit(EMPTY, 10, 1), Edit(0, 50, 1)
    assert Presentation((gap, part, part), 100).origin(Fraction(1)) == 0.1
    assert Presentation((part, gap, part), 100).origin(Fraction(1)) is None


def test_a_damaged_sound_index_never_costs_the_frames(film, tmp_path):
    data, random = film.read_bytes(), np.random.default_rng(0)
    start = data.index(b"smhd")
    for _ in range(12):
        damaged = np.frombuffer(data, np.uint8).copy()
        damaged[random.integers(start + 60, start + 400, 3)] = 255
        (tmp_path / "in.mj2").write_bytes(damaged)
        video = Video(tmp_path / "in.mj2", cache=False)
        with warnings.catch_warnings(action="ignore"):
            video.save(tmp_path / "out.mj2", [9] * FRAMES, overwrite=True)
        assert len(Video(tmp_path / "out.mj2")) == FRAMES


@pytest.mark.parametrize("second_from", [0, 32, 2500])
@pytest.mark.parametrize("first_sound_from", [0, 0.4])
def test_joined_recordings_play_on_in_step(tmp_path, second_from, first_sound_from):
    """The first one's sound ends before its frames or after them."""
    first = write_flash(tmp_path / "a.ts", "mp2", sound_from=first_sound_from)
    second = write_flash(tmp_path / "b.ts", "mp2", "mpeg4", second_from, second_from / 25)
    (source := tmp_path / "in.ts").write_bytes(first.read_bytes() + second.read_bytes())
    with pytest.warns(UserWarning, match="again, as AAC|clock jumps ahead by 98.4 s") as caught:
        encode(source, out := tmp_path / "out.mj2")
    assert len(caught) == 1 + (second_from == 2500)
    assert Video(out).times == pytest.approx(np.arange(2 * FRAMES) / 25)
    assert lag(out, after=FRAMES / 25) == pytest.approx(lag(second), abs=0.002)
    assert jp2kit.compare(source, out).frames == 2 * FRAMES


@pytest.mark.filterwarnings("ignore:the sound is encoded again")
@pytest.mark.parametrize("codec", ["pcm_s16le", "wavpack"])
@pytest.mark.parametrize("layout", ["2.1", "quad", "6.1"])
def test_converted_tracks_keep_their_channels_language_and_default(tmp_path, layout, codec):
    count = av.AudioLayout(layout).nb_channels
    wave = np.outer(np.sin(np.arange(9600) / 100), 2000 * np.arange(1, count + 1))
    with av.open(str(source := tmp_path / "in.mkv"), "w") as container:
        video = container.add_stream("mpeg4", rate=25, width=48, height=32)
        streams = [container.add_stream(codec, RATE, layout=layout) for _ in range(2)]
        streams[1].metadata["language"] = "eng"
        streams[1].disposition = av.stream.Disposition.default
        container.mux(video.encode(av.VideoFrame.from_ndarray(next(scenes(1, 48, 32)), "rgb24")))
        container.mux(video.encode())
        for stream in streams:
            frame = av.AudioFrame.from_ndarray(wave.astype(np.int16).reshape(1, -1), "s16", layout)
            frame.rate, frame.pts = RATE, 0
            container.mux([*stream.encode(frame), *stream.encode()])
    encode(source, out := tmp_path / "out.mj2")
    with av.open(str(out)) as container:
        tracks, packed = container.streams.audio, av.AudioResampler("s16")
        assert [bool(av.stream.Disposition.default & each.disposition) for each in tracks] == [0, 1]
        assert tracks[1].language == "eng"
        frames = [each for frame in container.decode(audio=1) for each in packed.resample(frame)]
    heard = np.hstack([each.to_ndarray() for each in frames]).reshape(-1, count)
    assert heard[2000:8000].std(axis=0) == pytest.approx(wave[2000:8000].std(axis=0), rel=0.1)


def test_sound_that_outlasts_the_frames_is_made_small_enough(tmp_path):
    source, out = write_flash(tmp_path / "in.mov", "pcm_s16le", hiss=2), tmp_path / "out.mj2"
    with pytest.warns(UserWarning, match="again, as AAC"):
        adapt(source, out, bitrate=400_000, shots=[(0, 1)], operators="snr")
    assert 8 * out.stat().st_size <= 400_000 * FRAMES / 25
    assert lag(out) == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("form", [{"layout": "5.1"}, {"rate": 32_000}])
def test_sound_whose_form_changes_stays_in_step(tmp_path, form):
    first, second = (write_flash(tmp_path / "a.ts", "ac3", **it).read_bytes() for it in ({}, form))
    (source := tmp_path / "in.ts").write_bytes(first + second)
    with pytest.warns(UserWarning, match="again, as AAC|all of it is given the first's") as caught:
        encode(source, out := tmp_path / "out.mj2")
    assert len(caught) == 2
    assert lag(out, after=FRAMES / 25) == pytest.approx(lag(tmp_path / "a.ts"), abs=0.002)
