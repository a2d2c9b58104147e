"""Files that the first release of each format wrote, which every later release must read.

Never write a sample again: a new version of a format gets a new sample beside the old.
"""

import json
import math
import pickle
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

import jp2kit
from jp2kit.scaling import Weights, select
from jp2kit.video import Video
from jp2kit.visual import Model
from support.environment import PROJECT
from support.files.archives import make_archive, report_of
from support.files.pictures import assert_close, mean_squared_error, psnr
from support.video import samples

SAMPLES = Path(__file__).with_name("samples")


def original(side, frame=0):
    """What the samples were made from."""
    y, x = np.indices((side, side))
    return ((x * x + 3 * y * y + x * y) // 7 % 97 + x + 20 * frame).astype(np.uint8)


def test_layer_record_1():
    data = (SAMPLES / "layer-record-1.j2k").read_bytes()
    sizes, slopes, psnrs = zip(*jp2kit.info(data).layer_record, strict=True)
    assert (sizes, slopes) == ((333, 564, 950), pytest.approx((1953.99, 313.605, 0), rel=1e-5))
    measured = [psnr(jp2kit.decode(data, layers=count), original(32)) for count in (1, 2)]
    assert psnrs == pytest.approx((*measured, math.inf), abs=0.01)
    assert jp2kit.estimate_psnr(data[:600]).psnr_floor == psnrs[1]


def test_header_rule_comment_1(command):
    marked = (SAMPLES / "header-rule-1.j2k").read_bytes()

    def is_judged_again(data):
        Path("in.j2k").write_bytes(data)
        flags = ["--visually-lossless", "--rule", "header", "--json", "--overwrite"]
        printed = json.loads(command("trim", "in.j2k", "out.j2k", *flags).stdout)
        return printed["visually_lossless"] is not None

    assert not is_judged_again(marked)
    assert is_judged_again(marked.replace(b"jp2kit-header-rule", b"some-other-comment"))


def test_partial_comment_1():
    marked = (SAMPLES / "partial-1.j2k").read_bytes()
    assert jp2kit.info(marked).lossless is False
    assert jp2kit.info(marked.replace(b"jp2kit-partial", b"something-else")).lossless is True
    assert_close(jp2kit.decode(marked)[:32, :32], original(64)[:32, :32])


def test_mj2_1():
    video = Video(SAMPLES / "clip-1.mj2", cache=False)
    assert (len(video), video.fps) == (3, Fraction(30000, 1001))
    assert all(psnr(jp2kit.decode(video[n]), original(24, n)) > 45 for n in range(3))


def test_mj2_with_sound_1(tmp_path):
    Video(SAMPLES / "sound-1.mj2", cache=False).save(out := tmp_path / "out.mj2", [9] * 3)
    assert samples(out, audio=0) == samples(SAMPLES / "sound-1.mj2", audio=0) != []


def test_table_cache_1(tmp_path, monkeypatch):
    for name in ("clip-1.mj2", "clip-1.mj2.jp2kit-table.npz"):
        shutil.copy(SAMPLES / name, tmp_path)
    monkeypatch.setattr("jp2kit.video._cache.__version__", "a later release")
    video = Video(tmp_path / "clip-1.mj2")
    table = video.table(progress=lambda *_: pytest.fail("the table was made again"))
    assert repr(table) == "<Table of 3 frames and 108 points>"
    for point, size in enumerate(table[1][0]):
        assert len(video.cut(1, point)) + 8 <= size
    error = mean_squared_error(jp2kit.decode(video.cut(1, 0)), original(24, 1))
    assert table[1][1][0] == pytest.approx(error, rel=0.05)


def test_weights_1():
    written = {1: {"jerkiness": 0.5}, 3: {"flatness": 0.25, "blockiness": 0.125, "blurriness": 2}}
    assert Weights.load(SAMPLES / "weights-1.json") == Weights(written)


def test_shot_list_1(tmp_path):
    clip = shutil.copy(SAMPLES / "clip-1.mj2", tmp_path)
    choices = select(clip, bitrate="1M", shots=SAMPLES / "shots-1.csv")
    assert [(each.start, each.stop, each.shot_type) for each in choices] == [(0, 2, 3), (2, 3, 1)]


def test_chunks_1():
    planes = -50 * np.stack([original(8, n) for n in range(2)]).astype(np.int16)
    codec = numcodecs.get_codec({"id": "jp2kit", "version": 1})
    chunk = codec.decode((SAMPLES / "chunk-1.jp2").read_bytes())
    assert_close(chunk, planes.astype(">i2"))
    assert chunk.flags.f_contiguous
    assert_close(zarr.open_array(SAMPLES / "array-1.zarr", mode="r")[:], planes)


def test_study_answers_1(command):
    printed = json.loads(command("study", "analyze", SAMPLES / "answers-1.json", "--json").stdout)
    assert (printed["overall"]["correct"], printed["overall"]["trials"]) == (1, 4)


def test_grading_answers_1():
    result = jp2kit.study.analyze_grades(SAMPLES / "grading-answers-1.json")
    assert (result.viewers, result.synthetic, len(result.ratings)) == (["motion"], True, 12)
    assert {each.grade for each in result.ratings if each.operator == "temporal"} == {"fair"}


def test_study_page_1(tmp_path):
    """A page copies its header into the answers, so old and new pages must be of one study."""

    def header_of(page):
        return json.loads(re.search(r'id="header"[^>]*>(.*?)</script>', page.read_text("utf-8"))[1])

    pair = tmp_path / "a.npy", tmp_path / "b.npy"
    np.save(pair[0], original(16))
    np.save(pair[1], original(16) ^ 1)
    page = jp2kit.study.create([pair], tmp_path / "study.html", repeats=2)
    assert header_of(page.path) == header_of(SAMPLES / "study-1.html")


def test_report_1(command):
    """Its lines are kept, and new ones have all of their keys."""
    stored = report_of(shutil.copy(SAMPLES / "report-1.jsonl", "report.jsonl"))
    make_archive("in", ["new.jp2"])
    assert command("trim", "in", "out", "--reduce", 1, "--report", "report.jsonl").status == 0
    entries = report_of("report.jsonl")
    (new,) = (each for each in entries if each not in stored)
    assert len(entries) == 3
    assert new.keys() >= stored[0].keys()
    assert new["result"].keys() >= stored[0]["result"].keys()


def unpickled_in_a_new_process(name):
    """There, nothing of jp2kit has been imported before the pickle asks for it."""
    script = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer), sys.stdout.buffer)"
    stored = (SAMPLES / name).read_bytes()
    command = [sys.executable, "-c", script]
    return pickle.loads(subprocess.check_output(command, input=stored, cwd=PROJECT))


@pytest.mark.parametrize("name", ["image-1.pickle", "image-2.pickle"])
def test_pickled_image(name):
    data = (SAMPLES / "layer-record-1.j2k").read_bytes()
    with unpickled_in_a_new_process(name) as image, pytest.warns(jp2kit.DamageWarning):
        pixels, expected = image.decode(), jp2kit.decode(data, lost=[(600, 950)])
    assert_close(pixels, expected)
    assert not np.array_equal(pixels, original(32))


def test_pickled_video_1(monkeypatch):
    """It names clip-1.mj2 by a relative path, and holds its table."""
    monkeypatch.chdir(SAMPLES)
    video, opened = unpickled_in_a_new_process("video-1.pickle"), Video("clip-1.mj2", cache=False)
    assert (len(video), video.fps, video[1]) == (len(opened), opened.fps, opened[1])
    assert video.cut(1, 3) == opened.cut(1, 3)


def test_pickled_results_1():
    data = (SAMPLES / "layer-record-1.j2k").read_bytes()
    info, report, verdict, estimate, model = unpickled_in_a_new_process("results-1.pickle")
    assert (info, report) == (jp2kit.info(data), jp2kit.decode_with_report(data)[1])
    assert (verdict.ok, verdict.max_error, estimate.layers) == (True, 0, 2)
    assert model == jp2kit.visual.Model(window=(0, 100))


def test_pickled_functions_1():
    """As in a stored `functools.partial`, or a Dask graph."""
    functions = unpickled_in_a_new_process("functions-1.pickle")
    assert len(functions) == 12
    assert functions == [getattr(jp2kit, each.__name__) for each in functions]


def test_thresholds_1():
    [curve] = Model(thresholds=SAMPLES / "thresholds-1.json").thresholds.curves
    assert (curve.component, curve.band, curve.level) == ("Y", "HL/LH", 1)
    assert (curve.lowest, curve.highest, curve.base) == (2.0, 5.0, 40.0)


def test_staircase_answers_1():
    """The simulated observer who gave them has a threshold of 5 at their variance of 300."""
    with pytest.warns(UserWarning, match="32 of 64"):
        [curve] = jp2kit.study.fit_thresholds(SAMPLES / "staircase-answers-1.json").curves
    assert curve.highest == pytest.approx(5, rel=0.2)
