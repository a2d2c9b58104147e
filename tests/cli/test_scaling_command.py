"""`jp2kit video adapt`."""

import base64
import io
import json
import re
import sys

import av
import numpy as np
import pytest
from PIL import Image

from jp2kit.scaling import Weights
from jp2kit.video import _preview, encode
from jp2kit.video.mj2.track import rotation_matrix
from support.shots import shot
from support.video import mse, played, write_video

TINTS = [(170, 90, 60), (60, 90, 170)]
FRAMES = shot(0, 5, speed=2, tint=TINTS[0], contrast=20) + shot(1, 5, tint=TINTS[1], contrast=20)


@pytest.fixture
def adapt(command, tmp_path):
    write_video(tmp_path / "in.mkv", FRAMES)
    return lambda line: command("video", "adapt", *line.split())


def rgb(path):
    return np.array([each.to_ndarray(format="rgb24") for each in played(path)])


def test_the_stream_the_preview_and_the_report(adapt, tmp_path):
    result = json.loads(adapt("in.mkv out.mj2 --bitrate 200k --json").stdout)
    assert [(each["start"], each["stop"]) for each in result["shots"]] == [(0, 5), (5, 10)]
    assert result["bytes"] == (tmp_path / "out.mj2").stat().st_size <= 200e3 * 0.4 / 8
    assert result["cost"] <= min(result["fixed_costs"].values())
    assert mse([rgb(tmp_path / result["preview"])], [FRAMES]) < 20

    page = (tmp_path / result["report"]).read_text()
    thumbnails = re.findall(r'base64,([^"]+)', page)
    colours = [
        np.mean(Image.open(io.BytesIO(base64.b64decode(each))), (0, 1)) for each in thumbnails
    ]
    assert np.abs(np.subtract(colours, TINTS)).max() < 15
    for number, each in enumerate(result["shots"], 1):
        assert f'href="#shot{number}"' in page
        assert f"Shot {number}: {each['operator']}<" in page
        assert all(
            f"<td>{name}</td><td>{cost:.3f}<" in page for name, cost in each["costs"].items()
        )


def test_shots_and_weights_can_be_corrected(adapt, tmp_path):
    first = adapt("in.mkv a.mj2 --bitrate 200k --no-preview --no-report --save-shots shots.csv")
    assert "10 frames in 2 shots" in first.stdout
    assert {each.name for each in tmp_path.iterdir()} == {"in.mkv", "a.mj2", "shots.csv"}
    with (tmp_path / "shots.csv").open("a") as file:
        file.write("9,1\n")
    Weights({1: {}}).save(tmp_path / "own.json")
    line = (
        "in.mkv b.mj2 --bitrate 200k --shots shots.csv --weights own.json --operators 3,snr --json"
    )
    last = json.loads(adapt(line).stdout)["shots"][2]
    assert (last["start"], last["shot_type"], last["costs"]) == (9, 1, {"snr": 0, "temporal": 0})


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("in.mkv out.mj2 --bitrate 1k", 1, "the lowest rate that fits every shot is"),
        ("in.mkv out.mp4 --bitrate 1M", 2, "end out.mp4 in .mj2"),
        ("in.mkv out.mj2 --bitrate fast", 2, "must be like 4M"),
        ("in.mkv out.mj2 --bitrate 1M --viewer critic", 2, "viewer must be one of"),
        ("in.mkv out.mj2 --bitrate 1M --save-shots out.mj2", 2, "another of the outputs"),
        ("in.mkv out.mj2 --bitrate 1M --save-shots in.mkv --overwrite", 2, "one of the inputs"),
        ("in.mkv old.mj2 --bitrate 1M", 1, "old.report.html already exists"),
        ("none.mkv out.mj2 --bitrate 1M", 1, "No such file"),
    ],
)
def test_a_refusal_writes_nothing(adapt, tmp_path, line, status, message):
    (tmp_path / "old.report.html").write_text("mine")
    outcome = adapt(line)
    assert (outcome.status, message in outcome.stderr) == (status, True), outcome.stderr
    assert {each.name for each in tmp_path.iterdir()} == {"in.mkv", "old.report.html"}


def test_only_the_preview_needs_pyav(adapt, tmp_path, monkeypatch):
    encode(tmp_path / "in.mkv", tmp_path / "in.mj2")
    monkeypatch.setitem(sys.modules, "av", None)
    assert "pip install 'jp2kit[video]'" in adapt("in.mj2 out.mj2 --bitrate 1M").stderr
    assert adapt("in.mj2 out.mj2 --bitrate 1M --no-preview").status == 0


@pytest.mark.parametrize(
    ("layout", "size", "settings"),
    [
        ("yuv420p", (33, 47), {}),
        ("bgr0", (32, 48), {}),
        ("gray", (32, 48), {}),
        ("yuv422p10le", (32, 48), {"colorspace": 1}),
        ("yuv420p", (32, 48), {"color_range": 2}),
    ],
)
def test_the_preview_looks_like_the_source(adapt, tmp_path, layout, size, settings):
    frames = shot(0, 3, size=size, tint=(200, 60, 40), grain=4, contrast=15)
    source = write_video(tmp_path / "<a&b>.mkv", frames, layout, **settings)
    assert adapt(f"{source.name} out.mj2 --bitrate 2M --operators temporal").status == 0
    shown = rgb(tmp_path / "out.preview.mp4")
    assert mse([shown[:, : size[0], : size[1]]], [rgb(source)]) < 12
    assert "<a&b>" not in (tmp_path / "out.report.html").read_text()


def test_the_preview_is_upright_and_needs_no_x264(adapt, tmp_path, monkeypatch):
    encode(tmp_path / "in.mkv", path := tmp_path / "in.mj2")
    before, _, after = path.read_bytes().rpartition(rotation_matrix(0))
    path.write_bytes(before + rotation_matrix(90) + after)
    monkeypatch.setattr(_preview, "_ENCODERS", {"mpeg4": _preview._ENCODERS["mpeg4"]})
    assert adapt("in.mj2 out.mj2 --bitrate 2M --operators snr").status == 0
    with av.open(str(tmp_path / "out.preview.mp4")) as container:
        assert container.streams.video[0].codec_context.name == "mpeg4"
    assert mse([rgb(tmp_path / "out.preview.mp4")], [np.rot90(FRAMES, axes=(1, 2))]) < 20
