"""`select`, `adapt` and `score_candidates`. FFmpeg plays what is written."""

import itertools
import re
from dataclasses import astuple
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import jp2kit
from jp2kit import metrics
from jp2kit.errors import InfeasibleError, UnsupportedError
from jp2kit.scaling import Weights, adapt, score_candidates, select
from jp2kit.scaling._candidates import _synthesised
from jp2kit.video import Video, encode
from jp2kit.video._points import FramePoints
from support.environment import data_path
from support.shots import shot
from support.video import mse, mux, planes_of, played, write_video

STEPS = {
    "snr": 1,
    "spatial": 1,
    "temporal": 2,
    "spatial+temporal": 2,
    "temporal2": 4,
    "spatial+temporal2": 4,
}
SHOTS = [(0, 1), (7, 2)]


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """A pan of 7 frames, and a still shot of 6."""
    folder = tmp_path_factory.mktemp("film")
    frames = shot(0, 7, speed=3, grain=1.5) + shot(1, 6, grain=1)
    encode(write_video(folder / "in.mkv", frames), folder / "film.mj2")
    return Video(folder / "film.mj2", threads=1)


def on_screen(path, fps=25):
    """The luma that FFmpeg shows in each period of the frame rate."""
    frames = []
    for frame in played(path):
        assert frame.pts * frame.time_base * fps == len(frames)
        frames += [planes_of(frame)[0].copy()] * int(frame.duration * frame.time_base * fps)
    return np.array(frames)


def test_the_preview_shows_the_adapted_video_at_the_full_frame_rate(film, tmp_path):
    out, preview = tmp_path / "out.mj2", tmp_path / "out.mp4"
    adapt(film, out, bitrate="200k", shots=SHOTS, operators="temporal", preview=preview)
    shown = np.array([planes_of(each)[0] for each in played(preview)])
    assert len(Video(out)) < len(shown) == len(film)
    assert mse([shown], [on_screen(out)]) < 10


def test_a_preview_that_cannot_be_written_is_refused_before_any_work(film, tmp_path):
    out, taken = tmp_path / "out.mj2", tmp_path / "taken.mp4"
    taken.write_bytes(b"mine")
    with pytest.raises(FileExistsError):
        adapt(film, out, bitrate="200k", preview=taken)
    with pytest.raises(ValueError, match="different files"):
        adapt(film, out, bitrate="200k", preview=out, overwrite=True)
    with pytest.raises(ValueError, match="is one of the inputs"):
        adapt(film, out, bitrate="200k", preview=film._frames.path, overwrite=True)
    assert list(tmp_path.iterdir()) == [taken]
    assert taken.read_bytes() == b"mine"


def rate_of(path):
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        return 8 * path.stat().st_size / (stream.duration * stream.time_base)


def folder_of(tmp_path, frames, **options):
    (folder := tmp_path / "frames").mkdir()
    for number, frame in enumerate(frames):
        (folder / f"{number}.jp2").write_bytes(jp2kit.encode(frame, **options))
    return folder


@pytest.mark.parametrize("operator", STEPS)
def test_what_is_scored_is_what_ffmpeg_plays(film, tmp_path, operator):
    out = tmp_path / "out.mj2"
    choices = adapt(film, out, bitrate="90k", shots=SHOTS, operators=[operator])
    assert 0.6 * 90e3 < rate_of(out) <= 90e3
    kept = [*range(0, 7, STEPS[operator]), *range(7, 13, STEPS[operator])]
    assert [each.pts for each in played(out)] == kept
    shown = on_screen(out)
    reference = np.array([jp2kit.decode_components(each)[0] for each in film])
    for each in choices:
        span = slice(each.start, each.stop)
        [expected] = metrics.artefacts(reference[span], [shown[span]])
        # Decoders may round the 9/7 wavelet differently.
        assert astuple(each.artefacts[operator]) == pytest.approx(
            astuple(expected), rel=0.05, abs=0.02
        )
        assert each.costs == {
            operator: Weights.preset().cost(each.shot_type, each.measures[operator])
        }


def test_the_choice_follows_content_and_weights(film):
    options = {"bitrate": "150k", "shots": SHOTS, "as_published": True}
    pan, still = select(film, **options)
    assert 1 == STEPS[pan.operator] < STEPS[still.operator]
    assert list(pan.costs) == list(STEPS)
    assert pan.costs[pan.operator] == min(pan.costs.values())
    own = select(film, viewer="motion", weights={1: {"jerkiness": -1}}, **options)
    assert STEPS[own[0].operator] > 1
    assert own[1].costs["snr"] == Weights.preset("motion").cost(2, still.artefacts["snr"])


LOVES_JERKS = {"shots": [(0, 1)], "weights": {"jerkiness": -1}}


def test_nothing_is_given_up_where_plain_scaling_gives_40_db(film, tmp_path):
    reference, seen = np.array([jp2kit.decode_components(each)[0] for each in film]), set()
    for rate in "100k", "300k", "900k":
        options = {"bitrate": rate, "overwrite": True} | LOVES_JERKS
        adapt(film, out := tmp_path / "out.mj2", operators="snr", **options)
        is_good = metrics.psnr(reference, on_screen(out)) >= 40
        [choice] = adapt(film, out, **options)
        assert (len(Video(out)) == len(film), choice.reason == "good") == (is_good, is_good)
        seen.add(is_good)
    assert seen == {True, False}
    [bare] = select(film, bitrate="900k", as_published=True, **LOVES_JERKS)
    assert (STEPS[bare.operator] > 1, bare.reason, bare.measures) == (True, "cost", bare.artefacts)


def test_an_operator_that_cannot_use_the_rate_is_passed_over(tmp_path):
    frames, out = np.random.default_rng(0).integers(0, 256, (8, 32, 32), np.uint8), tmp_path / "a"
    options = {"bitrate": "150k", "overwrite": True} | LOVES_JERKS
    options["operators"] = ["snr", "temporal2"]
    adapt(frames, out, as_published=True, **options)
    assert rate_of(out) < 0.7 * 150e3
    [choice] = adapt(frames, out, **options)
    assert (choice.operator, choice.reason) == ("snr", "unspent")
    assert 0.9 * 150e3 < rate_of(out) <= 150e3


def test_noise_in_one_place_does_not_pay_for_smearing_another():
    texture = np.tile([[98, 102], [102, 98]], (16, 16))
    flat, options = np.full_like(texture, 100), {"shot_type": 2, "weights": {"flatness": 1}}
    reference, test = np.hstack([texture, flat]), {"moved": np.hstack([flat, texture])}
    choice = score_candidates(reference, test, **options)
    assert (choice.artefacts["moved"].flatness, choice.costs["moved"]) == (0, 2)
    assert score_candidates(reference, test, as_published=True, **options).costs["moved"] == 0


def test_threads_change_nothing(film):
    path = film._frames.path
    assert select(path, bitrate=6e4, threads=1) == select(path, bitrate=6e4, threads=3)


@pytest.mark.parametrize("shape", [(33, 47), (40, 64)])
@pytest.mark.parametrize(
    "layers", [{"slopes": [2.0**each for each in range(14, 0, -1)]}, {"psnr": 50}]
)
def test_a_halved_frame_is_the_lower_resolution_through_the_synthesis_filter(shape, layers):
    source = jp2kit.encode(
        shot(0, 1, size=shape, grain=1, contrast=20)[0][..., 0], format="j2k", **layers
    )
    points = FramePoints(source, 1)
    row = points.row(halved=True)
    cuts = [
        points.write(*each, halved=True) for each in zip(row.rungs.tolist(), row.sizes, strict=True)
    ]
    assert [len(each) + 8 for each in cuts] == row.sizes.tolist()
    half = jp2kit.decode(source, reduce=1)
    assert np.array_equal(jp2kit.decode(cuts[-1], reduce=1), half)
    assert np.abs(_synthesised(half, shape) - jp2kit.decode(cuts[-1]).astype(int)).max() <= 1
    errors = [mse([jp2kit.decode(source)], [jp2kit.decode(each)]) for each in cuts]
    assert row.errors == pytest.approx(errors, rel=0.25)


@pytest.mark.parametrize("operators", [None, ["snr"]])
def test_the_lowest_rate_in_the_message_is_the_lowest(film, tmp_path, operators):
    options = {"shots": SHOTS, "operators": operators}
    with pytest.raises(InfeasibleError, match="no operator fits frames 0 to 6") as refusal:
        adapt(film, out := tmp_path / "out.mj2", bitrate=0, **options)
    assert not list(tmp_path.iterdir())
    lowest = int(re.search(r"is (\d+) bit/s", str(refusal.value))[1])
    with pytest.raises(InfeasibleError, match=f"is {lowest} bit/s"):
        select(film, bitrate=lowest - 1, **options)
    with pytest.warns(UserWarning, match="keep no coded data"):
        choices = adapt(film, out, bitrate=lowest, **options)
    assert rate_of(out) <= lowest
    assert operators or all("snr" not in each.costs for each in choices)


@pytest.mark.parametrize("seed", range(2))
def test_any_shots_keep_any_rate(film, tmp_path, seed):
    random = np.random.default_rng(seed)
    rate, starts = random.uniform(6e4, 3e5), random.choice(13, 4, replace=False)
    choices = adapt(
        film, out := tmp_path / "out.mj2", bitrate=rate, shots=[(each, 3) for each in {0, *starts}]
    )
    assert [each.stop for each in choices] == [*sorted(set(starts) - {0}), 13]
    assert rate_of(out) <= rate
    assert len(on_screen(out)) == 13


@pytest.mark.parametrize("size", [(1, 1), (5, 3), (17, 33)])
@pytest.mark.parametrize("count", [1, 3])
def test_odd_flat_and_short_videos_cost_nothing_and_drop_nothing(tmp_path, size, count):
    for number in range(count):
        Image.new("RGB", size, (120, 90, 30)).save(tmp_path / f"{number}.png")
    [choice] = select(tmp_path, bitrate="1M")
    assert (choice.start, choice.stop, choice.shot_type, choice.operator) == (0, count, 4, "snr")
    assert set(choice.costs.values()) == {0}


def test_depth_and_sign_do_not_change_the_measures(tmp_path_factory):
    frames = np.array(shot(0, 2, speed=3))[..., 0]
    results = [
        select(
            folder_of(tmp_path_factory.mktemp("depth"), each), bitrate="9M", operators="temporal"
        )
        for each in (frames, frames * np.uint16(257), (frames.astype(int) - 128).astype(np.int8))
    ]
    assert results[0] == results[1] == results[2]
    assert results[0][0].artefacts["temporal"].jerkiness > 2


def test_frames_with_one_resolution_cannot_be_halved(tmp_path):
    folder = folder_of(tmp_path, shot(0, 2, size=(16, 16)), levels=0)
    assert list(select(folder, bitrate="1M")[0].costs) == ["snr", "temporal", "temporal2"]
    with pytest.raises(UnsupportedError, match="only one resolution"):
        select(folder, bitrate="1M", operators=["spatial"])


@pytest.mark.parametrize(
    ("name", "codec"), [("in.mkv", "ffv1"), ("in.mov", "jpeg2000"), ("in.mkv", "jpeg2000")]
)
def test_a_varying_frame_rate_is_kept(tmp_path, name, codec):
    with av.open(str(tmp_path / name), "w") as container:
        stream = container.add_stream(codec, rate=25)
        stream.width, stream.height, stream.pix_fmt = 32, 32, "yuv420p"
        for time, pixels in zip([0, 1, 2, 3, 10, 20], shot(0, 6, size=(32, 32)), strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, format="rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    [choice] = adapt(tmp_path / name, out := tmp_path / "out.mj2", bitrate="100k")
    assert choice.stop == 6
    assert np.isfinite(list(choice.costs.values())).all()
    assert rate_of(out) <= 1e5
    kept = np.array([0, 1, 2, 3, 10, 20])[:: STEPS[choice.operator]]
    assert [each.time for each in played(out)] == pytest.approx(kept / 25)
    assert len(Video(out)) / Video(out).fps == pytest.approx(21 / 25, rel=0.05)


@pytest.mark.parametrize("gray", [True, False])
def test_an_array_is_a_video(tmp_path, gray):
    frames = np.array(shot(0, 5, speed=2, size=(33, 47), grain=1))
    frames = frames[..., 0] if gray else frames
    (folder := tmp_path / "frames").mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / f"{number}.png")
    expected = select(folder, bitrate="60k", fps=10)
    assert adapt(frames, out := tmp_path / "out.mj2", bitrate="60k", fps=10) == expected
    assert 0.8 * 6e4 < rate_of(out) <= 6e4
    assert select(list(frames * 1.0), bitrate="60k", fps=10) == expected
    assert select(frames, bitrate="60k") != expected


def test_what_is_no_video_is_refused(film):
    frames = np.array(shot(0, 2))
    for wrong in frames[0], frames[..., :2], frames[:0], frames[0, ..., 0]:
        with pytest.raises(ValueError, match="the video has the shape"):
            select(wrong, bitrate="1M")
    for wrong in frames / 255, frames * 16.0, frames * np.nan:
        with pytest.raises(ValueError, match="scale of 0 to 255"):
            select(wrong, bitrate="1M")
    with pytest.raises(TypeError, match="a path, a Video or an array of frames, not bytes"):
        select(b"video", bitrate="1M")
    with pytest.raises(ValueError, match="its own frame rate"):
        select(film, bitrate="1M", fps=10)


def test_one_row_of_weights_serves_every_type(film):
    for choice in select(film, bitrate="100k", shots=SHOTS, weights={"jerkiness": 2}):
        assert choice.costs == {name: 2 * each.jerkiness for name, each in choice.artefacts.items()}


def test_candidates_are_brought_to_one_range_and_depth(film, tmp_path):
    frames = shot(0, 3, grain=1, contrast=8)
    luma = np.array(frames)[..., 0]
    full = write_video(tmp_path / "full.mkv", frames, "gray", color_range=2)
    limited = write_video(tmp_path / "limited.mkv", frames, color_range=1)
    found = score_candidates(full, {"limited": limited}, shot_type=1).artefacts["limited"]
    squeezed = metrics.flatness(luma, 16 + luma * (219 / 255))
    assert abs(found.flatness) < squeezed / 5
    exact = np.array([planes_of(each)[0].copy() for each in played(full)])
    assert score_candidates(exact * np.uint16(257), {"x": full}, shot_type=1).costs == {"x": 0}
    assert score_candidates(exact / 255, {"x": full}, shot_type=1, peak=1).costs == {"x": 0}
    assert score_candidates(film, {"x": film._frames.path}, shot_type=1).costs == {"x": 0}


def test_mistakes_are_refused(film, tmp_path):
    with pytest.raises(ValueError, match="starts at frame 13, but the last frame is 12"):
        select(film, bitrate="1M", shots=[13])
    with pytest.raises(ValueError, match="an operator is 'blur'"):
        select(film, bitrate="1M", operators=["blur"])
    with pytest.raises(ValueError, match="one of the inputs"):
        adapt(film, film._frames.path, bitrate="1M", overwrite=True)
    sizes = [(16, 16), (16, 20)]
    frames = [jp2kit.encode(shot(0, 1, size=each)[0], format="j2k") for each in sizes]
    with pytest.raises(jp2kit.FormatError, match="frame 1: its size or channels differ"):
        select(mux(tmp_path / "mixed.mov", frames, (16, 16)), bitrate="1M")


def test_another_encoders_stream(tmp_path):
    frames = itertools.islice(Video(data_path("video", "speedway.mj2")), 4)
    source = mux(tmp_path / "in.mov", frames, (352, 288), "yuv420p")
    [choice] = adapt(source, out := tmp_path / "out.mj2", bitrate="600k")
    assert choice.shot_type in (2, 4)
    assert 0.9 * 6e5 < rate_of(out) <= 6e5
    assert metrics.psnr(on_screen(source)[0], on_screen(out)[0]) > 28


def test_candidates_of_any_coder_are_restored_and_scored(tmp_path):
    reference = np.array(shot(0, 5, speed=2, size=(47, 65), grain=1))[..., 0]
    halves = np.array([jp2kit.decode(jp2kit.encode(each, psnr=60), reduce=1) for each in reference])
    candidates = {"slow": reference[::4], "small": halves, "same": reference}
    choice = score_candidates(reference, candidates, shot_type=1)
    assert (choice.operator, choice.costs["same"], choice.stop) == ("same", 0, 5)
    assert choice.artefacts["slow"] == metrics.artefacts(reference, [reference[[0, 0, 0, 0, 4]]])[0]
    assert choice.artefacts["small"].blurriness > 0.05
    for wrong in reference[:4], reference[:, :40], halves[:, :-1]:
        with pytest.raises(ValueError, match="candidate 'x' has the shape"):
            score_candidates(reference, {"x": wrong}, shot_type=1)

    frames = shot(0, 4, speed=2, grain=1)
    files = {
        str(each): write_video(
            tmp_path / f"{each}.mp4", frames, codec="mpeg4", qmin=each, qmax=each
        )
        for each in (31, 2)
    }
    assert (
        score_candidates(write_video(tmp_path / "in.mkv", frames), files, shot_type=3).operator
        == "2"
    )
