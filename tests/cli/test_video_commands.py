"""`jp2kit video encode` and `jp2kit video plan`."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from jp2kit.allocate import Channel, simulate
from jp2kit.cli.reports import plan_chart
from jp2kit.cli.reports.plan_comparison import Settings, compare
from jp2kit.video import Video, encode
from support.video import mse, planes_of, played, samples, scenes, write_video


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    encode(write_video(folder / "in.mkv", scenes(12)), folder / "film.mj2")
    Video(folder / "film.mj2").table()
    return folder


@pytest.fixture
def video(command, made, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    return lambda line: command("video", *line.split())


def test_encode(video, tmp_path):
    result = json.loads(video("encode in.mkv new.mj2 --json").stdout)
    assert (result["frames"], result["fps"], result["layers"]) == (12, 25, 24)
    assert (tmp_path / "new.mj2").read_bytes() == (tmp_path / "film.mj2").read_bytes()
    assert (
        "12 frames of 96x64 at 50 a" in video("encode in.mkv new.mj2 --fps 50 --overwrite").stdout
    )


def test_plan_writes_and_draws_what_it_reports(video, tmp_path):
    outcome = video("plan film.mj2 --bitrate 200k --buffer 6k --plot p.png -o out.mj2 --json")
    assert (outcome.status, outcome.stderr) == (0, "")
    result = json.loads(outcome.stdout)
    methods = result["methods"]
    assert result["bound"] <= methods["sweep"]["mean_mse"] < methods["cbr"]["mean_mse"]
    sizes = [len(each) for each in samples(tmp_path / "out.mj2")]
    assert sum(sizes) == methods["sweep"]["bytes"] <= 12 * 1000
    assert (3000 + np.cumsum(1000 - np.array(sizes)) >= 0).all()
    pairs = zip(played(tmp_path / "in.mkv"), played(tmp_path / "out.mj2"), strict=True)
    real = np.mean([mse(*map(planes_of, pair)) for pair in pairs])
    assert real == pytest.approx(methods["sweep"]["mean_mse"], rel=0.03)
    with Image.open(tmp_path / "p.png") as picture:
        assert picture.format == "PNG"


def test_the_chart_shows_psnr_rate_and_buffer(made):
    settings = Settings.checked("6k", None, "mmse", "sweep", live=False)
    result = compare(Video(made / "film.mj2").table(), Channel("200k"), 25, settings)
    first = result.plans["cbr"]
    psnr, rate, buffer = (axes.lines[0].get_ydata() for axes in plan_chart.draw(result).axes)
    assert psnr == pytest.approx(10 * np.log10(255**2 / first.distortion))
    assert rate == pytest.approx(first.bytes * 8 * 25 / 1e6)
    assert buffer == pytest.approx(first.buffer / 1e6)


def test_the_methods_stand_side_by_side(video):
    lines = video("plan film.mj2 --bitrate 100k --method viterbi --criterion mmax").stdout
    names = [line.split()[0] for line in lines.splitlines() if line.endswith(" ms")]
    assert names == ["cbr", "fast", "sweep", "lagrange", "viterbi"]
    assert "a buffer of 25,000 bytes" in lines
    assert "lossy" not in lines
    video("plan film.mj2 --bitrate 200k -o out.mj2")
    assert "against its full decode" in video("plan out.mj2 --bitrate 100k").stdout


def test_a_collapse_is_infeasible_when_known_and_stalls_when_live(video, tmp_path):
    (tmp_path / "trace.csv").write_text("Time (s);Rate (kbit/s)\n0;200\n0,1;0\n", "utf-16")
    known = video("plan film.mj2 --channel trace.csv --buffer 3k")
    assert known.status == 1
    assert "cannot arrive in time" in known.stderr
    live = json.loads(video("plan film.mj2 --channel trace.csv --buffer 3k --live --json").stdout)
    assert live["methods"]["sweep"]["stalls"] > 0


def test_a_cap_holds_in_the_written_file(video, tmp_path):
    video("plan film.mj2 --bitrate 10M --max-frame-bytes 900 -o out.mj2")
    assert 700 < max(map(len, samples(tmp_path / "out.mj2"))) <= 900


def test_a_table_from_any_codec(video, tmp_path):
    (tmp_path / "t.csv").write_text("frame,bytes,mse\n0,10,9\n0,30,1\n1,10,5\n1,30,4\n")
    result = json.loads(video("plan t.csv --fps 1 --bitrate 160 --buffer 99 --json").stdout)
    assert result["methods"]["sweep"]["mean_mse"] == (1 + 5) / 2


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("encode in.mkv film.mj2", 1, "--overwrite"),
        ("encode film.mj2 film.mj2 --overwrite", 2, "one of the inputs"),
        ("encode in.mkv new.mp4", 2, "end new.mp4 in .mj2"),
        ("encode absent.mp4 new.mj2", 1, "No such file"),
        ("encode in.mkv new.mj2 --fps 0", 2, "fps must be"),
        ("plan film.mj2", 2, "either --bitrate"),
        ("plan film.mj2 --bitrate 1M --channel t.csv", 2, "either --bitrate"),
        ("plan film.mj2 --bitrate fast", 2, "like 4M"),
        ("plan film.mj2 --bitrate 1M --buffer 0", 2, "--buffer must be"),
        ("plan film.mj2 --bitrate 1M --method best", 2, "--method must be one of"),
        ("plan film.mj2 --bitrate 1M --plot p.txt", 2, ".png"),
        ("plan film.mj2 --bitrate 1M -o film.mj2 --overwrite", 2, "one of the inputs"),
        ("plan film.mj2 --bitrate 1k -o new.mj2", 1, "would do"),
        ("plan in.mkv --bitrate 1M", 1, "jp2kit video encode"),
        ("plan t.csv --bitrate 1M", 2, "give --fps"),
    ],
)
def test_a_mistake_gives_one_line_and_changes_nothing(video, made, tmp_path, line, status, message):
    outcome = video(line)
    assert (outcome.status, outcome.stdout) == (status, "")
    (said,) = outcome.stderr.splitlines()
    assert message in said
    assert sorted(each.name for each in tmp_path.iterdir()) == sorted(
        each.name for each in made.iterdir()
    )
    assert (tmp_path / "film.mj2").read_bytes() == (made / "film.mj2").read_bytes()


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("av", "encode in.mkv new.mj2", "video"),
        ("matplotlib.figure", "plan film.mj2 --bitrate 1M --plot p.png", "plot"),
    ],
)
def test_a_missing_extra_is_named(video, monkeypatch, module, line, extra):
    monkeypatch.setitem(sys.modules, module, None)
    outcome = video(line)
    (said,) = outcome.stderr.splitlines()
    assert outcome.status == 1
    assert f"pip install 'jp2kit[{extra}]'" in said


@pytest.mark.parametrize("budget", ["constant", "estimated", "weighted"])
def test_live_plans_have_a_budget_and_a_repeatable_clock(command, made, budget):
    Path("trace.csv").write_text("seconds,bits_per_second\n0,300000\n0.1,150000\n")
    call = ["video", "plan", made / "film.mj2", "--channel", "trace.csv", "--budget", budget]
    assert "--budget needs --live" in command(*call).stderr
    call += ["--live", "--time-limit", 0.01, "--plan-seconds", 0.2, "--json"]
    printed, video = json.loads(command(*call).stdout), Video(made / "film.mj2")
    expected = simulate(
        video.table(),
        Channel.from_csv("trace.csv"),
        fps=video.fps,
        buffer_bytes=printed["buffer_bytes"],
        method="fast",
        budget=budget,
        time_limit=0.01,
        plan_seconds=0.2,
    )
    assert printed["methods"]["fast"]["mean_mse"] == expected.distortion.mean()
