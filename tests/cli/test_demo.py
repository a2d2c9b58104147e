import base64
import io
import json
import os
import re
import sys
import xml.etree.ElementTree as ET
from html.parser import HTMLParser
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, features
from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

import jp2kit
from jp2kit.cli.demo import sections as demo_sections
from jp2kit.cli.demo.chart import line_chart
from jp2kit.cli.demo.page import Section
from jp2kit.cli.demo.subject import load_subject
from jp2kit.cli.reports.markup import paragraph
from jp2kit.imagefiles import Picture, write_picture
from jp2kit.integrations import pillow as plug_in
from support.files import surgery
from support.files.encoder import encode, encode_high_throughput
from support.files.pictures import assert_close, make_picture, psnr
from support.processes import run_module, without_openjpeg

SECTIONS = demo_sections.SECTIONS
RGB = make_picture((96, 128, 3))


@pytest.fixture(autouse=True)
def _first_sections(monkeypatch):
    """Leave out the later sections, which are slow and see only 8-bit pixels."""
    monkeypatch.setattr(demo_sections, "SECTIONS", SECTIONS[:4])


@pytest.fixture
def show(command, monkeypatch):
    """Run the later sections on these pixels, and return their figures."""
    monkeypatch.setattr(demo_sections, "SECTIONS", SECTIONS[4:])

    def run(pixels):
        Image.fromarray(pixels).save("a.png")
        status, stdout, stderr = command("demo", "a.png", "--json")
        assert (status, stderr) == (0, "")
        return json.loads(stdout, parse_constant=pytest.fail)

    return run


class Page(HTMLParser):
    def __init__(self, path="jp2kit-demo/index.html"):
        super().__init__()
        self.tags, self.links, self.lines, self.text = [], [], [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        links = [value for name, value in attrs if name in {"src", "href"}]
        self.links += [each for each in links if not each.startswith("#")]
        self.lines += [value for name, value in attrs if name == "d"]

    def handle_data(self, data):
        self.text += data

    def pictures(self):
        """Every link, which must be an embedded PNG."""
        encoded = (link.removeprefix("data:image/png;base64,") for link in self.links)
        files = (io.BytesIO(base64.b64decode(each, validate=True)) for each in encoded)
        return [np.asarray(Image.open(file)) for file in files]


def test_the_sample_photograph_needs_no_openjpeg_and_no_extra(tmp_path):
    for name in ("av", "matplotlib", "aiohttp"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    bare = without_openjpeg(tmp_path) | {"PYTHONPATH": str(tmp_path)}
    result = run_module("demo", "-o", tmp_path / "a" / "b", "--json", **bare)
    assert (result.returncode, result.stderr) == (0, "")
    printed = json.loads(result.stdout)
    exact, visual = (printed["decoding"][key] for key in ("exact", "visually_lossless"))
    assert 0 < visual["bytes_decoded"] < exact["bytes_decoded"]
    assert [each.shape for each in Page(printed["page"]).pictures()] == [(500, 741, 3)] * 4 + [
        (192, 256)
    ] * 5
    assert "usually need" not in Page(printed["page"]).text  # its share is a typical one
    usual, small, both = printed["schedules"]["psnr"].values()
    assert both["average"] > usual["average"]
    assert both["full"] > small["full"]
    constant, live, ahead = printed["allocation"]["plans"].values()
    assert constant["psnr"] < live["psnr"] <= ahead["psnr"]
    assert live["stalls"] == ahead["stalls"] == 0
    artefacts = printed["artefacts"]
    assert "JPEG at" in max(artefacts, key=lambda name: artefacts[name]["blockiness"])
    assert "frames" in max(artefacts, key=lambda name: artefacts[name]["jerkiness"])
    assert "temporal" not in printed["scaling"]["Fast pan"]["operator"]
    assert "temporal" in printed["scaling"]["Still"]["operator"]


def test_without_scikit_image_the_sample_is_glymurs(monkeypatch):
    def distribution(name, find=metadata.distribution):
        if name == "scikit-image":
            raise metadata.PackageNotFoundError(name)
        return find(name)

    monkeypatch.setattr(metadata, "distribution", distribution)
    subject = load_subject(None)
    assert "glymur" in subject.origin
    assert_close(jp2kit.decode(subject.master), subject.picture.pixels)


def test_the_race_is_against_pillows_own_decoder_even_with_the_plug_in(command, monkeypatch):
    decodes, load = [], Jpeg2KImageFile.load
    monkeypatch.setattr(Jpeg2KImageFile, "load", lambda self: decodes.append(self) or load(self))
    Image.fromarray(RGB).save("a.png")
    plug_in.register()
    try:
        race = json.loads(command("demo", "a.png", "--json").stdout)["race"]
    finally:
        plug_in.unregister()
    assert {type(each) for each in decodes} == {Jpeg2KImageFile}
    assert race["openjpeg_version"] == features.version("jpg_2000")
    for name in ("jp2kit", "htj2k"):
        ratio = race["seconds"]["openjpeg"] / race["seconds"][name]
        assert f"{ratio:.1f} times as fast" in Page().text


def test_a_pillow_without_openjpeg_is_not_raced(command, monkeypatch):
    monkeypatch.setattr(features, "version", lambda _: None)
    Image.fromarray(RGB).save("a.png")
    race = json.loads(command("demo", "a.png", "--json").stdout)["race"]
    assert list(race["seconds"]) == ["jp2kit", "htj2k"]
    assert "no OpenJPEG to race" in Page().text


def test_the_slider_and_the_replay_work_in_a_browser(command, browser):
    Image.fromarray(make_picture((300, 400, 3))).save("a.png")
    page, errors = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("pageerror", lambda error: errors.append(error.message))
    page.goto(
        Path(json.loads(command("demo", "a.png", "--json").stdout)["page"]).resolve().as_uri()
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    slider = page.locator("#decoding .slider")
    slider.click(position={"x": 10, "y": 50})
    assert float(slider.evaluate("it => it.style.getPropertyValue('--at')").strip("%")) < 5
    states = page.evaluate(
        """() => {
            document.getAnimations().forEach(each => each.finish());
            document.querySelector("#replay").click();
            return document.getAnimations().map(each => each.playState);
        }"""
    )
    assert (states, errors) == (["running"] * 3, [])


def test_an_unusual_share_is_explained(command):
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)).save("a.png")
    assert "usually need 24% to 36%" in command("demo", "a.png").stdout


@pytest.mark.parametrize("pixels", [RGB, RGB[:1, :1], np.full((3, 50), 128, np.uint8)])
def test_charts_and_figures_are_finite_for_any_picture(show, pixels):
    printed, page = show(pixels), Page()
    assert all(re.fullmatch(r"[MLH\d. ]*", line) for line in page.lines)
    assert not re.search(r"\b(nan|inf)\b", page.text)
    assert page.tags.count("figure") == 4 + 5
    for plan in printed["allocation"]["plans"].values():
        assert f"{plan['bytes']:,}" in page.text


def test_a_chart_puts_values_at_their_ticks():
    svg = ET.fromstring(line_chart("a < b", "x", [0, 5, 7, 10], {"y": [2, 4, np.inf, 8]}))
    ticks = {(each.get("class"), each.text): each for each in svg.iter("text")}
    x = [ticks[None, label].get("x") for label in ("0", "10")]
    y = [ticks["y", label].get("y") for label in "248"]
    middle = (float(x[0]) + float(x[1])) / 2
    assert list(svg.iter("path"))[-1].get("d") == f"M{x[0]} {y[0]}L{middle} {y[1]}M{x[1]} {y[2]}"
    assert float(y[0]) > float(y[2])


def test_the_page_shows_both_decodes_and_their_figures(command, simd_level):
    data = encode(RGB, jp2=True)
    Path("a.jp2").write_bytes(data)
    status, stdout, stderr = command("demo", "a.jp2")
    assert (status, stderr) == (0, "")
    expected, report = jp2kit.decode_with_report(data, visually_lossless=True)
    page = Page()
    exact, visual = page.pictures()[:2]
    assert_close(exact, RGB)
    assert_close(visual, expected)
    for text in (page.text, stdout):
        assert f"{report.bytes_decoded:,} bytes" in text
        assert f"SIMD level: {simd_level.removesuffix('bw')}" in text


def test_the_page_shows_targets_met_and_estimates_after_loss(command):
    Image.fromarray(RGB).save("a.png")
    printed = json.loads(command("demo", "a.png", "--json").stdout)["encoding"]
    page = Page()
    intact, damaged = (psnr(each, RGB) for each in page.pictures()[2:])
    assert all(0 <= each["psnr"] - each["target"] < 0.25 for each in printed["layers"])
    assert printed["layers"][-1]["psnr"] == pytest.approx(intact)
    assert printed["losses"][0]["decoded_psnr"] == pytest.approx(damaged)
    for each in printed["losses"]:
        assert each["psnr_floor"] - 0.01 <= each["decoded_psnr"] < intact
        assert f"{each['psnr']:.2f} dB" in page.text


@pytest.mark.parametrize("pixels", [RGB, RGB[:, :, 0], RGB[:1, :1], RGB[:3]])
def test_an_ordinary_picture_gets_a_lossless_master(command, pixels):
    Image.fromarray(pixels).save("a.png")
    assert command("demo", "a.png").status == 0
    assert_close(Page().pictures()[0], pixels)


def test_the_master_keeps_the_pictures_depth(command):
    write_picture(Path("a.png"), Picture(RGB.astype(np.uint16) * 257, 16))
    assert command("demo", "a.png").status == 0
    assert "96, 16-bit RGB samples" in Page().text
    assert_close(Page().pictures()[0], RGB)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: encode(make_picture((40, 50), precision=14, signed=True), precision=14), "window"),
        (lambda: encode(make_picture((40, 50), precision=1), precision=1), "decoded whole"),
        (lambda: encode(make_picture((40, 50, 3), precision=12), precision=12), "12-bit RGB"),
        (lambda: surgery.wrap(encode(make_picture((40, 50, 4))), colorspace=surgery.CMYK), "CMYK"),
        (lambda: encode(make_picture((40, 50, 6))), "6-band"),
        (lambda: encode(RGB[:40, :50], irreversible=True, ratios=(20,)), "holds less"),
        (lambda: encode(RGB[:40, :50])[:1500], "damaged"),
        (lambda: encode_high_throughput(RGB[:40, :50].copy()), "HTJ2K is always decoded whole"),
    ],
)
def test_any_kind_of_jpeg_2000_is_shown(command, make, words):
    Path("a.jp2").write_bytes(make())
    assert command("demo", "a.jp2").status == 0
    page = Page()
    assert words in page.text
    for picture in page.pictures():
        assert picture.shape[:2] == (40, 50)
        assert np.ptp(picture) > 128


def test_a_file_name_stays_text(command):
    name = "<img src=x> & [bold]é.png"
    Image.fromarray(RGB).save(name)
    assert name in command("demo", name).stdout
    assert name in Page().text
    assert Page().tags.count("img") == 4


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not Unicode")
def test_a_file_name_need_not_be_unicode(command):
    name = os.fsdecode(b"caf\xe9.png")
    Image.fromarray(RGB).save(name)
    assert command("demo", name).status == 0
    assert "caf?.png" in Page().text


def test_a_second_run_needs_overwrite(command):
    Image.fromarray(RGB).save("a.png")
    assert command("demo", "a.png").status == 0
    assert command("demo", "a.png").status == 1
    assert command("demo", "a.png", "--overwrite").status == 0
    assert [path.name for path in Path("jp2kit-demo").iterdir()] == ["index.html"]


def test_a_feature_adds_a_section(command, monkeypatch):
    def build(subject):
        return Section("size", "Size", paragraph("1 < 2"), [], {"bytes": len(subject.master)})

    monkeypatch.setattr(demo_sections, "SECTIONS", [*demo_sections.SECTIONS, build])
    size = Path("a.j2k").write_bytes(encode(RGB))
    assert json.loads(command("demo", "a.j2k", "--json").stdout)["size"] == {"bytes": size}
    assert Page().tags.count("section") == len(demo_sections.SECTIONS)
    assert "1 < 2" in Page().text
