"""The flags that shape a codestream, and `info`'s view of it."""

import json
from dataclasses import replace
from pathlib import Path

import glymur
import numpy as np
import pytest

import jp2kit
from jp2kit import Layout
from support.files.pictures import make_picture

RGB = make_picture((150, 170, 3))
ODD = Layout(
    levels=2,
    block=(32, 16),
    tile=128,
    precincts=64,
    progression="CPRL",
    markers=["EPH"],
    modes=["reset", "causal"],
    tile_parts="C",
)


@pytest.fixture
def encoded(command):
    np.save("in.npy", RGB)
    Path("odd.jp2").write_bytes(jp2kit.encode(RGB, layout=ODD, dpi=300, comment="odd"))

    def run(flags, name="out.jp2"):
        outcome = command("encode", "in.npy", name, *flags.split())
        assert outcome.status == 0, outcome.stderr
        return jp2kit.info(name)

    return run


@pytest.mark.parametrize(
    ("flags", "layout"),
    [
        ("--like odd.jp2", ODD),
        (
            "--like odd.jp2 --block 64,64 --progression LRCP --tile none --markers none",
            replace(ODD, block=64, progression="LRCP", tile=None, markers=()),
        ),
        (
            "--preset web --levels 3 --modes bypass",
            replace(Layout.preset("web"), levels=3, modes="bypass"),
        ),
        ("--precincts 256,128", Layout(levels=5, precincts=(256, 128))),
        (
            "--precincts 256,256,128",
            Layout(levels=5, precincts=[(256, 256), (256, 256), (128, 128)]),
        ),
        (
            "--precincts 256x64,128 --tile-parts r",
            Layout(levels=5, precincts=[(256, 64), (128, 128)], tile_parts="R"),
        ),
    ],
)
def test_flags_give_the_layout(encoded, flags, layout):
    assert encoded(flags).layout == layout


def test_the_other_arguments_of_encode_have_flags(encoded):
    encoded("--ratio 20,10 --no-reversible --comment Hi --no-color-transform")
    options = {"ratio": (20, 10), "reversible": False, "comment": "Hi", "color_transform": False}
    assert Path("out.jp2").read_bytes() == jp2kit.encode(RGB, **options)
    info = encoded("--colorspace gray --has-alpha --premultiplied", "alpha.jp2")
    assert (info.colorspace, info.has_alpha, info.premultiplied) == ("gray", True, True)


@pytest.mark.usefixtures("encoded")
def test_htj2k_says_which_modes_it_lacks(command):
    assert (
        "HTJ2K has no reset mode"
        in command("encode", "in.npy", "a.jph", "--like", "odd.jp2").stderr
    )
    assert jp2kit.info("a.jph").layout == replace(ODD, modes="causal")
    refused = command("encode", "in.npy", "b.jph", "--modes", "bypass")
    assert (refused.status, "no bypass mode" in refused.stderr) == (2, True)


@pytest.mark.usefixtures("encoded")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--preset print", "archive and web"),
        ("--preset web --like odd.jp2", "contradict"),
        ("--like in.npy", "in.npy: "),
        ("--precincts 64,64,big", "such as 256x256"),
        ("--ratio 10,20", "must fall"),
        ("--ratio 10 --bpp 1", "contradict"),
    ],
)
def test_wrong_flags_are_explained(command, flags, message):
    outcome = command("encode", "in.npy", "out.jp2", *flags.split())
    assert (outcome.status > 0, message in outcome.stderr) == (True, True), outcome.stderr


@pytest.mark.usefixtures("encoded")
def test_a_rerun_with_another_layout_is_not_skipped():
    def run(**options):
        return jp2kit.batch.run("encode", ["in.npy"], "out", layout=ODD, jobs=1, **options)

    assert (run().done, run().skipped, run(block=(64, 64)).failed) == (1, 1, 1)


@pytest.mark.usefixtures("encoded")
def test_info_shows_the_layout_and_a_tree_that_glymur_agrees_with(command):
    text = command("info", "odd.jp2", "--tree").stdout
    for line in ("Precincts    64 x 64", "Modes        reset, causal", "by component", "    resc"):
        assert line in text
    facts = json.loads(command("info", "odd.jp2", "--tree", "--json").stdout)
    assert Layout(**facts["layout"]) == ODD
    theirs = glymur.Jp2kr("odd.jp2")
    boxes = [(each["name"], each["offset"], each["bytes"]) for each in facts["tree"]]
    assert boxes == [(each.box_id, each.offset, each.length) for each in theirs.box]
    nodes = [it for each in facts["tree"][-1]["children"] for it in each["children"] or [each]]
    segments = theirs.get_codestream(header_only=False).segment
    assert [(each["name"], each["offset"]) for each in nodes] == [
        (each.marker_id.replace("CME", "COM"), each.offset)
        for each in segments
        if each.marker_id != "EPH"
    ]


@pytest.mark.filterwarnings("ignore::jp2kit.DamageWarning")
def test_the_tree_and_layout_of_a_damaged_file_stay_within_it():
    data, rng = jp2kit.encode(RGB[:40, :40], layout=ODD, tile=16, dpi=72), np.random.default_rng(0)

    def ends(nodes):
        return [end for it in nodes for end in (it["offset"] + it["bytes"], *ends(it["children"]))]

    for _ in range(300):
        damaged = bytearray(data[: rng.integers(300, 2 * len(data))])
        damaged[rng.integers(min(600, len(damaged)))] = rng.integers(256)
        try:
            image = jp2kit.open(damaged)
        except jp2kit.Jp2kitError:
            continue
        assert max(ends(image.tree())) <= len(damaged)
        assert image.info.layout.levels == image.info.levels
