"""Each frame keeps its time on every path. FFmpeg is the judge."""

from dataclasses import replace
from itertools import islice

import av
import numpy as np
import pytest

import jp2kit
from jp2kit.allocate import Channel, Table, plan, simulate
from jp2kit.net import rtp
from jp2kit.net.stream import Player, _protocol
from jp2kit.net.stream._playout import Playout
from jp2kit.scaling import adapt
from jp2kit.video import Video, encode
from jp2kit.video.mj2 import Timing
from support.network.serving import PATIENCE, serve
from support.network.streaming import play_throttled
from support.network.throttling import run_leaping
from support.video import mse, planes_of, played, scenes, times_of, write_timed, write_video

TIMES = np.array([0, 10, 20, 30, 40, 47, 130, 210, 215, 290, 330, 370]) / 1000


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    encode(write_timed(folder / "in.mkv", np.rint(1000 * TIMES)), folder / "film.mj2")
    return folder / "film.mj2"


def assert_times(path, expected=TIMES):
    assert times_of(path) == pytest.approx(expected, abs=1e-4)


def test_encoding_and_planning_keep_the_times(film, command):
    assert_times(film)
    assert Video(film).times == pytest.approx(TIMES)
    assert command("video", "plan", film, "--bitrate", "200k", "-o", "out.mj2").status == 0
    assert_times("out.mj2")


def test_a_given_rate_replaces_them(film, tmp_path):
    encode(film.with_name("in.mkv"), tmp_path / "a.mj2", fps=10)
    Video(film, fps=10).save(tmp_path / "b.mj2", [9] * 12)
    for name in "ab":
        assert_times(tmp_path / f"{name}.mj2", np.arange(12) / 10)


def test_rounded_times_are_an_even_rate(tmp_path):
    encode(write_video(tmp_path / "in.mkv", scenes(9), fps="30000/1001"), tmp_path / "out.mj2")
    assert_times(tmp_path / "out.mj2", np.arange(9) * 1001 / 30000)


def test_frames_that_share_a_time_delay_no_other():
    timing = Timing.of_ticks(np.array([1, 0, 0, 3, 1]), 25)
    assert timing.starts == pytest.approx([0, 0.04, 0.04, 0.04, 0.16], abs=1e-4)
    assert timing.periods.all()


def test_adapting_and_its_preview_keep_them(film, tmp_path):
    out, preview = tmp_path / "out.mj2", tmp_path / "out.mp4"
    adapt(film, out, bitrate="200k", shots=[(0, 1)], operators="temporal", preview=preview)
    assert_times(out, TIMES[::2])
    assert_times(preview)
    assert 8 * out.stat().st_size <= 200_000 * 0.41


@pytest.mark.parametrize("planner", [plan, simulate])
def test_a_plan_has_each_frame_there_by_its_own_time(planner):
    table = Table([np.arange(100, 3000, 100)] * 12, [1e4 / np.arange(1, 30)] * 12)
    options = {"fps": 30, "buffer_bytes": 3000}

    def lowest_buffer(planned):
        return (1500 + 20_000 * (TIMES + 1 / 30) - np.cumsum(planned.bytes)).min()

    assert lowest_buffer(planner(table, Channel("160k"), times=TIMES, **options)) >= 0
    assert lowest_buffer(planner(table, Channel("160k"), **options)) < 0
    for wrong in TIMES[1:], TIMES[::-1], TIMES * np.nan, "soon":
        with pytest.raises(ValueError, match="times must"):
            planner(table, Channel("160k"), times=wrong, **options)


def test_a_stream_keeps_them(film, tmp_path):
    with serve(film.parent, threads=1) as server, Player(server.url + film.name) as player:
        assert player.times == pytest.approx(TIMES)
        next(iter(player))
        player.save(tmp_path / "got.mj2")
    assert_times(tmp_path / "got.mj2", TIMES[1:] - TIMES[1])
    assert player.playback().durations == pytest.approx([*np.diff(TIMES), 0.04])


def test_a_slow_channel_is_planned_by_them(tmp_path):
    """At the mean rate, the quick frames of the first two seconds would come far too late."""
    times = np.cumsum([0] + [20] * 100 + [160] * 50)
    encode(write_timed(tmp_path / "in.mkv", times), film := tmp_path / "film.mj2")
    playback, frames = run_leaping(play_throttled(film, [(0, 120_000)], buffer_bytes=20_000))
    assert (len(frames), playback.stalls) == (151, ())


def offer_of(film):
    video = Video(film)
    return _protocol.Offer(
        frames=12,
        mse_is_relative=False,
        bits_per_second=1e6,
        least_buffer_bytes=100,
        **_protocol.track_fields(video._frames.track(video.fps)),
        **_protocol.timing_fields(video._timing),
    )


def test_the_player_shows_each_frame_at_its_time(film):
    playout, due = Playout(offer_of(film), 1 << 20), []
    for frame in Video(film):
        playout.receive(_protocol.FRAME_HEADER.pack(len(frame), 1) + frame, 0)
    while playout.due is not None:
        due.append(playout.due)
        playout.show()
    assert np.subtract(due, due[0]) == pytest.approx(TIMES)


@pytest.mark.parametrize("change", [{"frames": 11}, {"frames": 13}, {"durations": "AAAA"}])
def test_malformed_durations_are_refused(film, change):
    with pytest.raises(jp2kit.FormatError, match="durations are malformed"):
        replace(offer_of(film), **change).timing()


@pytest.mark.parametrize("lost", [(), (5, 6)])
def test_rtp_keeps_them(film, tmp_path, lost):
    with rtp.Receiver(port=0) as receiver:
        sent = rtp.send(film, port=receiver.port, layers=8, sdp=tmp_path / "a.sdp")
        frames = list(islice(receiver.frames(wait=PATIENCE, timeout=PATIENCE), 12))
    with rtp.Recorder(tmp_path / "got.mj2", session=sent.session) as recorder:
        for frame in frames:
            if frame.number not in lost:
                recorder.add(frame)
    assert_times(tmp_path / "got.mj2", np.delete(TIMES, lost))


def test_compare_pairs_the_frames_that_are_on_show_together(film, tmp_path):
    adapt(film, out := tmp_path / "out.mj2", bitrate="2M", shots=[(0, 1)], operators="temporal")
    source = film.with_name("in.mkv")
    ours, theirs = ([planes_of(each)[0].copy() for each in played(it)] for it in (source, out))
    expected = 10 * np.log10(255**2 / mse(ours, np.repeat(theirs, 2, axis=0)))
    for pair in (source, out), (out, source):
        result = jp2kit.compare(*pair)
        assert (result.frames, result.psnr) == (12, pytest.approx(expected, abs=0.05))
    with pytest.raises(jp2kit.UnsupportedError, match=r"short\.mkv ends after frame 2"):
        jp2kit.compare(source, write_timed(tmp_path / "short.mkv", [0, 10, 20]))


def test_compare_pairs_by_order_when_only_the_speed_differs(tmp_path):
    slow, fast = (write_video(tmp_path / f"{fps}.mkv", scenes(5), fps=fps) for fps in (10, 25))
    assert jp2kit.compare(slow, fast).identical


def test_rtp_keeps_them_when_only_the_last_frame_is_shorter(tmp_path):
    source, film = write_video(tmp_path / "in.mkv", scenes(13), fps=100), tmp_path / "film.mj2"
    adapt(source, film, bitrate="500k", shots=[(0, 1)], operators="temporal2")
    with rtp.Receiver(port=0) as receiver:
        sent = rtp.send(film, port=receiver.port, sdp=tmp_path / "a.sdp")
        with rtp.Recorder(tmp_path / "got.mj2", session=sent.session) as recorder:
            for frame in islice(receiver.frames(wait=PATIENCE, timeout=PATIENCE), 4):
                recorder.add(frame)
    assert_times(tmp_path / "got.mj2", np.arange(4) / 25)


@pytest.mark.parametrize("name", ["in.avi", "in.asf", "in.mkv"])
def test_b_frames_that_are_stamped_in_their_stored_order_play_evenly(tmp_path, name):
    options = {"x264-params": "bframes=3:b-adapt=0:scenecut=0"}
    with av.open(str(source := tmp_path / name), "w") as container:
        stream = container.add_stream("libx264", 25, options, width=48, height=32)
        frames = [av.VideoFrame.from_ndarray(each, "rgb24") for each in scenes(14, 48, 32)]
        packets = [packet for frame in [*frames, None] for packet in stream.encode(frame)]
        for number, packet in enumerate(packets):
            packet.pts = packet.dts = number
            container.mux(packet)
    encode(source, out := tmp_path / "out.mj2")
    assert_times(out, np.arange(14) / 25)
    assert jp2kit.compare(source, out).frames == 14


def test_the_preview_lasts_as_long_as_a_video_that_slows_down(tmp_path):
    source = write_timed(tmp_path / "in.mkv", np.cumsum([0] + [20] * 12 + [250] * 6))
    out, preview = tmp_path / "out.mj2", tmp_path / "out.mp4"
    adapt(source, out, bitrate="200k", shots=[(0, 1)], operators="temporal2", preview=preview)
    with av.open(str(out)) as adapted, av.open(str(preview)) as previewed:
        assert previewed.duration == pytest.approx(adapted.duration, abs=1000)


def test_compare_says_when_the_same_frames_are_shown_at_other_times(film, tmp_path):
    encode(film, evened := tmp_path / "even.mj2", fps=Video(film).fps)
    with pytest.warns(UserWarning, match=r"as many frames, but show them up to 0\.124 s apart"):
        assert jp2kit.compare(film, evened).frames > len(TIMES)
