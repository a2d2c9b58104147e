import json
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import jp2kit
from jp2kit import schedule
from support.files import encoder
from support.files.pictures import make_picture

PIXELS = make_picture((96, 128))
DATA = jp2kit.encode(PIXELS, bpp=[0.5, 1, 2, 3], lossless=True, precincts=64)


@pytest.fixture(autouse=True)
def source(tmp_path):
    (tmp_path / "in.jp2").write_bytes(DATA)
    yield
    assert (tmp_path / "in.jp2").read_bytes() == DATA


def test_it_bakes_reports_and_plots(command):
    outcome = command("schedule", "in.jp2", "out.jp2", "--plot", "plot.png", "--verify")
    assert (outcome.status, outcome.stderr) == (0, "")
    assert f"in {jp2kit.info('out.jp2').layers} layers" in outcome.stdout
    assert np.array_equal(jp2kit.decode("out.jp2"), PIXELS)
    with Image.open("plot.png") as plot:
        assert plot.width > 2 * plot.height  # a panel for each display


def test_viewers_of_the_small_display_gain(command):
    Image.fromarray(PIXELS).save("original.png")
    options = [
        "--viewers",
        "svc,1k,3k,5",
        "--viewers",
        "full,6k,all",
        "--reference",
        "original.png",
    ]
    result = json.loads(command("schedule", "in.jp2", "out.jp2", *options, "--json").stdout)
    assert [each["share"] for each in result["audience"]] == [5, 1]
    small = [each for each in result["points"] if each["display"] == "svc"]
    assert [each["bytes"] for each in small] == [1500, 2000, 2500]
    assert np.mean([each["psnr"] - each["full_order_psnr"] for each in small]) > 1


def test_it_compares_the_papers_changing_rate_orders(command):
    call = "schedule", "in.jp2", "out.jp2", "--low", "svc", "--switch-at", "3k", "--overwrite"
    figures = json.loads(command(*call, "--json").stdout)["changing_rate"]
    profile = schedule.profile(DATA, measures=["svc", "full"])
    viewers, errors = {"low": "svc", "high": "full", "switch_at": 3000}, {}
    for name in ("full", "small", "at_switch", "best_change"):
        order = schedule.changing_rate(profile, change_at=figures[name]["change_at"], **viewers)
        errors[name] = schedule.integral_distortion(profile, order, **viewers) / profile.sizes.sum()
        assert figures[name]["mean_mse"] == pytest.approx(errors[name])
    assert errors["best_change"] == min(errors.values()) < errors["full"]
    assert figures["schedule"]["mean_mse"] <= errors["best_change"] * 1.001

    said = command(*call, "--plot-changes", "changes.svg").stdout
    assert f"{figures['best_change']['change_at']:,} {errors['best_change']:10.2f}" in said
    assert "Switching rate" in Path("changes.svg").read_text()


def test_max_bytes_writes_a_start(command, tmp_path):
    assert command("schedule", "in.jp2", "out.jp2", "--max-bytes", "2k").status == 0
    assert 1500 < (tmp_path / "out.jp2").stat().st_size <= 2000
    assert jp2kit.verify("out.jp2")


def test_one_layer_is_divided_first(command, tmp_path):
    (tmp_path / "one.j2k").write_bytes(encoder.encode(PIXELS))
    result = json.loads(command("schedule", "one.j2k", "out.j2k", "--json").stdout)
    assert result["relayered"]
    assert result["layers"] > 4  # which is all the packets that it had
    assert np.array_equal(jp2kit.decode("out.j2k"), PIXELS)


def test_without_matplotlib_one_line_says_how_to_get_it(command, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    outcome = command("schedule", "in.jp2", "out.jp2", "--plot", "plot.png")
    assert outcome == (1, "", "error: plots need Matplotlib: pip install 'jp2kit[plot]'\n")
    assert not (tmp_path / "out.jp2").exists()
    assert command("schedule", "in.jp2", "out.jp2").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("in.jp2 in.jp2 --overwrite", 2, "one of the inputs"),
        ("in.jp2 taken.jp2", 1, "--overwrite"),
        ("absent.jp2 out.jp2", 1, "No such file"),
        ("taken.jp2 out.jp2", 1, "HTJ2K"),
        ("in.jp2 out.jp2 --low full", 2, "average or svc"),
        ("in.jp2 out.jp2 --switch-at soon", 2, "--switch-at must be like"),
        ("in.jp2 out.jp2 --viewers svc,1k", 2, "DISPLAY,MIN,MAX"),
        ("in.jp2 out.jp2 --viewers phone,0,1k", 2, "a display is one of"),
        ("in.jp2 out.jp2 --viewers svc,0,1k --low svc", 2, "takes the place"),
        ("in.jp2 out.jp2 --max-bytes 10", 2, "too few"),
        ("in.jp2 out.jp2 --plot plot.txt", 2, ".png, .svg, .pdf"),
        ("in.jp2 out.png --plot out.png", 2, "different files"),
        ("in.jp2 out.jp2 --plot a.png --plot-changes a.png", 2, "different files"),
        ("in.jp2 out.jp2 --viewers svc,0,1k --plot-changes a.png", 2, "not for --viewers"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(command, tmp_path, arguments, status, message):
    (tmp_path / "taken.jp2").write_bytes(encoder.encode_high_throughput(PIXELS))
    outcome = command("schedule", *arguments.split())
    assert (outcome.status, outcome.stderr.count("\n")) == (status, 1)
    assert message in outcome.stderr
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.jp2", "taken.jp2"]
