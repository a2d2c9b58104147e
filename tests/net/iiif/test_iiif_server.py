"""IIIF over HTTP: the validator, tiles that join, headers, bounds and bad files."""

import itertools
import json
import logging
import os
import random
import re
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from urllib.parse import quote

import numpy as np
import psutil
import pytest
from PIL import Image

import jp2kit
from jp2kit.net.iiif import handler
from jp2kit.net.site import Settings
from support.environment import data_names, data_path
from support.files.encoder import component_shape, encode, encode_components
from support.files.pictures import assert_close, make_picture, psnr
from support.files.surgery import marker_segment, palette, patch, split_tile_parts, wrap
from support.network.serving import PATIENCE, serve

RGB = make_picture((200, 300, 3))
ODD_NAME = "<b>\"&'%41#?;,\r\nSet-Cookie: é.jp2"
WHOLE = "full/max/0/default.png"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("top") / "served"
    for name in (
        "a.jp2",
        "sub/b.jp2",
        "iiif/3/own.jp2",
        ODD_NAME,
        os.fsdecode(b"\xff"),
        "../secret",
    ):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(encode(RGB, jp2=True))
    (root / "outside.jp2").symlink_to("../secret")
    (root / "readme.txt").write_text("not an image")
    return root


@pytest.fixture(scope="module")
def server(folder):
    with serve(folder) as running:
        yield running


def validator(*arguments):
    """Run Python with the validator, which prints as it is imported and asks at random."""
    code = f"import random, runpy, sys; random.seed(1); {arguments[0]}"
    command = [sys.executable, "-c", code, *map(str, arguments[1:])]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)


def test_the_validator_passes_at_level_2(tmp_path):
    listing = validator("import iiif_validator.validator as v; print(v.ValidationInfo().colorInfo)")
    numbers = re.findall(r"\d+", listing.stdout.splitlines()[-1])
    squares = np.array(numbers, np.uint8).reshape(10, 10, 3).swapaxes(0, 1)
    (tmp_path / "test-image.jp2").write_bytes(encode(squares.repeat(100, 0).repeat(100, 1)))
    script = Path(sysconfig.get_path("scripts"), "iiif-validate.py")
    with serve(tmp_path) as server:
        for version in (2, 3):  # its name for version 2.1 is 2.0
            result = validator(
                f"runpy.run_path({str(script)!r})",
                *("--server", "{}:{}".format(*server.address), "--prefix", f"iiif/{version}"),
                *("--identifier", "test-image.jp2", "--version", f"{version}.0", "--level", 2),
            )
            assert re.search(r"Done \(3\d tests, 0 failures\)", result.stderr), result.stderr


def stitch(server, name, info, factor):
    """Ask for tiles as the specification's implementation notes do."""
    rows, (tile,) = [], info["tiles"]
    for y in range(0, info["height"], tile["height"] * factor):
        rows.append([])
        for x in range(0, info["width"], tile["width"] * factor):
            width = min(tile["width"] * factor, info["width"] - x)
            height = min(tile["height"] * factor, info["height"] - y)
            size = f"{-(-width // factor)},{-(-height // factor)}"
            path = f"/iiif/3/{name}/{x},{y},{width},{height}/{size}/0/default.png"
            rows[-1].append(server.get(path).pixels)
    return np.vstack([np.hstack(row) for row in rows])


def assert_tiles_join(server, path):
    info = json.loads(server.get(f"/iiif/3/{path.name}/info.json").body)
    for reduce, factor in enumerate(info["tiles"][0]["scaleFactors"]):
        mosaic = stitch(server, path.name, info, factor)
        whole = jp2kit.decode_for_display(path, reduce=reduce)
        assert mosaic.shape[:2] == (-(-info["height"] // factor), -(-info["width"] // factor))
        assert_close(mosaic[: len(whole), : whole.shape[1]], whole)
    assert max(mosaic.shape[:2]) <= info["tiles"][0]["width"]


def offset_picture(steps, offset, size=(259, 131), precision=8, **coding):
    shapes = [component_shape(size, offset, step) for step in steps]
    planes = [make_picture(each, precision=precision, seed=c) for c, each in enumerate(shapes)]
    precisions = [precision] * len(steps)
    return encode_components(
        planes, size=size, precisions=precisions, subsampling=steps, offset=offset, **coding
    )


KINDS = {
    "tiled": lambda: encode(RGB, tile=(50, 70), irreversible=True),
    "offset": lambda: offset_picture([(1, 1)] * 3, (37, 5)),
    "subsampled": lambda: offset_picture([(1, 1), (2, 2), (2, 2)], (3, 9)),
    "one-level": lambda: offset_picture([(1, 1)], (37, 5), levels=1),
    "bilevel": lambda: offset_picture([(1, 1)], (2, 1), precision=1),
    "signed": lambda: encode(make_picture((131, 259), precision=13, signed=True), precision=13),
    "palette": lambda: wrap(encode(RGB[:, :, 0]), palette(RGB[0, :256] * 37)),
    "htj2k": lambda: jp2kit.encode(RGB, high_throughput=True),
}


@pytest.mark.parametrize("kind", KINDS)
def test_tiles_join_exactly_at_every_zoom_level(tmp_path, kind):
    (tmp_path / kind).write_bytes(KINDS[kind]())
    with serve(tmp_path, max_area=64 * 64) as server:
        assert_tiles_join(server, tmp_path / kind)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", data_names("wild", "*.j*"))
def test_the_tiles_of_real_files_join(name):
    with serve(data_path("wild")) as server:
        assert_tiles_join(server, data_path("wild", name))


@pytest.mark.parametrize("levels", [0, 1, 4])
@pytest.mark.parametrize("offset", [(0, 0), (37, 6)])
def test_any_region_at_any_size_is_where_it_should_be(tmp_path, levels, offset):
    y, x = np.indices((300, 400))
    waves = np.rint(128 + 60 * np.sin(x / 20) + 60 * np.cos(y / 17)).astype(np.uint8)
    data = encode_components([waves], size=(400, 300), precisions=[8], offset=offset, levels=levels)
    (tmp_path / "a").write_bytes(data)
    with serve(tmp_path) as server:
        for width, height in [(57, 41), (23, 17), (130, 21), (400, 30), (301, 222)]:
            shown = server.get(f"/iiif/2/a/61,53,251,187/{width},{height}/0/default.png").pixels
            box, lanczos = (61, 53, 312, 240), Image.Resampling.LANCZOS
            expected, right, down = (
                np.asarray(Image.fromarray(each).resize((width, height), lanczos, box)).ravel()
                for each in np.float32([waves, np.roll(waves, 1, 1), np.roll(waves, 1, 0)])
            )
            # Fit the error as a shift, in full-size pixels, and a bias from the wavelet's rounding.
            terms = np.c_[right - expected, down - expected, np.ones(expected.size)]
            fitted, (squares,), *_ = np.linalg.lstsq(terms, shown.ravel() - expected)
            assert np.abs(fitted[:2]).max() < 0.1
            assert squares / expected.size < 2  # the wavelet is not the filter of Lanczos


def test_rotation_quality_and_format_come_in_order(server):
    def shown(rest):
        return server.get(f"/iiif/3/a.jp2/10,20,100,50/max/{rest}").pixels

    part = RGB[20:70, 10:110]
    for turns in range(4):
        assert_close(shown(f"{90 * turns}/color.png"), np.rot90(part, -turns))
        assert_close(shown(f"!{90 * turns}/default.png"), np.rot90(part[:, ::-1], -turns))
    gray = shown("0/gray.png")
    assert_close(gray, np.rint(part @ [0.299, 0.587, 0.114]).astype(np.uint8), 1)
    assert np.array_equal(shown("0/bitonal.png"), gray >= 128)
    assert min(psnr(shown("0/gray.jpg"), gray), psnr(shown("0/gray.webp")[:, :, 1], gray)) > 30
    turned = shown("30/default.png")
    assert (turned.shape, turned[0, 0, 3], turned[47, 56, 3]) == ((94, 112, 4), 0, 255)
    assert shown("30/default.jpg")[0, 0].min() > 250


def test_only_lossy_pictures_that_are_not_enlarged_use_the_visual_model(server, monkeypatch):
    models, real = [], jp2kit.imagefiles.Renderer.render

    def render(self, area, request):
        models.append(request.model is not None)
        return real(self, area, request)

    monkeypatch.setattr(jp2kit.imagefiles.Renderer, "render", render)
    for rest in ("max/0/default.jpg", "99,/0/gray.webp", "max/0/default.png", "^301,/0/color.jpg"):
        assert server.get(f"/iiif/3/a.jp2/full/{rest}").status == 200
    assert models == [True, True, False, False]


def test_info_offers_the_files_tiles_and_sizes_within_the_bounds(tmp_path):
    (tmp_path / "a").write_bytes(jp2kit.encode(np.zeros((700, 1001), np.uint8), tile=256))
    with serve(tmp_path, max_area=100_000) as server:
        new, old = (json.loads(server.get(f"/iiif/{each}/a/info.json").body) for each in (3, 2))
        assert new["tiles"] == [{"width": 256, "height": 256, "scaleFactors": [1, 2, 4]}]
        assert new["sizes"] == [{"width": 126, "height": 88}, {"width": 251, "height": 175}]
        assert (old["tiles"], old["sizes"]) == (new["tiles"], new["sizes"])
        assert new["maxArea"] == old["profile"][1]["maxArea"] == 100_000
        assert server.get(f"/iiif/3/a/{WHOLE}").pixels.shape == (264, 378)
        assert server.get("/iiif/3/a/full/500,/0/default.jpg").status == 400
        assert server.get("/iiif/2/a/full/full/0/default.jpg").status == 404


def test_the_decoded_area_is_bounded_even_if_a_tile_has_fewer_levels(tmp_path, monkeypatch):
    monkeypatch.setattr(Settings, "most_samples", 20_000)
    flat, deep = (encode(RGB[:, :, 0], levels=each) for each in (0, 3))
    (header, (part,)), (main, _) = split_tile_parts(flat), split_tile_parts(deep)
    own = header[header.index(b"\xff\x52") :].partition(marker_segment(b"")[:2])[0]  # COD and QCD
    part = patch(part[:12], 6, (len(part) + len(own)).to_bytes(4)) + own + part[12:]
    (tmp_path / "flat").write_bytes(flat)
    (tmp_path / "mixed").write_bytes(main + part + b"\xff\xd9")
    with serve(tmp_path, max_area=64 * 64) as server:
        info = json.loads(server.get("/iiif/3/flat/info.json").body)
        assert (info["tiles"][0]["scaleFactors"], info.get("sizes")) == ([1, 2], [])
        for name, status in (("flat", 400), ("mixed", 422)):
            reply = server.get(f"/iiif/3/{name}/full/38,25/0/default.jpg")
            assert (reply.status, b"60,000 samples" in reply.body) == (status, True)


def test_headers_for_browsers_and_caches(server):
    base = "/iiif/3/sub%2Fb.jp2"
    redirect = server.get(base)
    assert redirect.status == 303
    assert redirect.headers["Location"] == f"{server.url[:-1]}{base}/info.json"
    for path in (f"{base}/info.json", f"{base}/{WHOLE}?ignored"):
        reply, head = server.get(path), server.get(path, method="HEAD")
        assert (head.body, head.headers["Content-Length"]) == (b"", str(len(reply.body)))
        assert "max-age" in reply.headers["Cache-Control"]
        again = server.get(path, headers={"If-None-Match": f'"x", W/{reply.headers["ETag"]}'})
        assert (again.status, again.body) == (304, b"")
    assert f'{base}/{WHOLE}>;rel="canonical"' in reply.headers["Link"]
    others = server.get(base, method="OPTIONS"), server.get(f"{base}/x"), server.get("/iiif/2/x")
    assert [each.status for each in others] == [204, 400, 404]
    for each in (*others, redirect, reply, again):
        assert each.headers["Access-Control-Allow-Origin"] == "*"
    assert server.get("/a.jp2", method="OPTIONS").status == 405


@pytest.mark.parametrize(
    ("version", "accept", "is_linked"),
    [
        (3, None, True),
        (3, "application/json", False),
        (2, None, False),
        (2, "application/ld+json", True),
    ],
)
def test_the_media_type_of_info_is_negotiated(server, version, accept, is_linked):
    reply = server.get(f"/iiif/{version}/a.jp2/info.json", headers=accept and {"Accept": accept})
    assert reply.headers.get_content_type() == f"application/{'ld+' * is_linked}json"


def test_the_owner_sets_the_address_and_the_origin(folder):
    with serve(folder, base_url="https://example.org/x/", allow_origin="https://a.org") as server:
        reply = server.get("/iiif/2/a.jp2/info.json")
    assert json.loads(reply.body)["@id"] == "https://example.org/x/iiif/2/a.jp2"
    assert reply.headers["Access-Control-Allow-Origin"] == "https://a.org"


@pytest.mark.parametrize(
    "option",
    [
        *({"base_url": each} for each in ("example.org", "http://a/\r\nX: y", "http://a:b@c/", 5)),
        *({"quality": 0}, {"max_area": 10}, {"downloads": "no"}, {"window": (5, 1)}),
    ],
)
def test_a_wrong_option_is_named(folder, option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        jp2kit.net.application(folder, **option)


def test_no_identifier_leaves_the_folder(server, folder):
    names = ["..%2Fsecret", "%2e%2e%2fsecret", "../secret", "sub%2F..%2F..%2Fsecret", "outside.jp2"]
    names += [quote(str(folder.parent / "secret"), safe=""), "a.jp2%00", "", "sub", "sub/b.jp2"]
    for name, rest in itertools.product([*names, "readme.txt", "x" * 5000], ("info.json", WHOLE)):
        assert server.get(f"/iiif/3/{name}/{rest}").status == 404, name


def test_names_and_hosts_stay_text(server):
    for name in (quote(ODD_NAME, safe=""), "%FF"):
        info = json.loads(server.get(f"/iiif/3/{name}/info.json").body)
        assert info["id"] == f"{server.url}iiif/3/{name}"
        reply = server.get(f"/iiif/3/{name}/{WHOLE}", headers={"Host": 'a>;rel="x'})
        assert_close(reply.pixels, RGB)
        assert (reply.headers["Link"].count(">"), reply.headers["Set-Cookie"]) == (2, None)


def test_a_file_at_a_path_of_iiif_keeps_its_routes(server):
    for query in ("", "?fsiz=9,9", "?thumbnail"):
        own, usual = server.get(f"/iiif/3/own.jp2{query}"), server.get(f"/a.jp2{query}")
        assert (own.status, own.body) == (200, usual.body)
        assert "Access-Control-Allow-Origin" not in own.headers
    assert b"own.jp2?view" in server.get("/iiif/3/").body
    assert_close(server.get(f"/iiif/3/iiif%2F3%2Fown.jp2/{WHOLE}").pixels, RGB)


def test_a_changed_file_is_noticed_and_few_files_stay_open(tmp_path):
    with serve(tmp_path, most_open_images=3) as server:
        tag = "none"
        for number in range(8):
            if number % 2:  # it is replaced and rewritten by turns
                (tmp_path / "a").rename(tmp_path / str(number))
            (tmp_path / "a").write_bytes(encode(RGB[: 20 + number]))
            reply = server.get(f"/iiif/3/a/{WHOLE}", headers={"If-None-Match": tag})
            assert_close(reply.pixels, RGB[: 20 + number])
            tag = reply.headers["ETag"]
        assert 0 < sum(str(tmp_path) in each.path for each in psutil.Process().open_files()) <= 3


def test_a_full_queue_gives_503_and_large_pictures_hold_up_no_tile(folder, monkeypatch):
    release, real = threading.Event(), handler.make_picture

    def held_up(renderer, request, *rest):
        assert not request.is_enlarged or release.wait(PATIENCE)
        return real(renderer, request, *rest)

    monkeypatch.setattr(handler, "make_picture", held_up)
    large = "/iiif/3/a.jp2/full/^2000,/0/default.jpg"
    with serve(folder, most_queued_pictures=2, threads=1) as server, ThreadPoolExecutor(3) as pool:
        replies = as_completed([pool.submit(server.get, large) for _ in range(3)])
        try:
            refused = next(replies).result()
            assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
            assert_close(server.get(f"/iiif/3/a.jp2/{WHOLE}").pixels, RGB)
        finally:
            release.set()
        assert [each.result().status for each in replies] == [200, 200]
        assert server.get(large).status == 200


def test_a_file_that_is_cut_short_is_shown_marked_and_logged_once(tmp_path, caplog):
    (tmp_path / "a").write_bytes(encode(RGB, tile=(100, 100))[:-5000])
    with serve(tmp_path) as server, caplog.at_level(logging.WARNING, "jp2kit.serve"):
        replies = [server.get(f"/iiif/3/a/{WHOLE}") for _ in range(2)]
    assert_close(replies[0].pixels[:100], RGB[:100])
    assert [each.headers["Jp2kit-Damaged"] for each in replies] == ["true", "true"]
    assert replies[0].headers["Cache-Control"] == "no-store"
    assert len(caplog.records) == 1


@pytest.mark.parametrize("count", [80, pytest.param(4000, marks=pytest.mark.thorough)])
def test_corrupt_files_get_an_answer_and_harm_no_other(tmp_path, count):
    rng, statuses = random.Random(count), set()
    seeds = [make() for make in KINDS.values()]
    (tmp_path / "sound").write_bytes(encode(RGB))
    with serve(tmp_path) as server:
        for number in range(count):
            data = rng.choice(seeds)
            for _ in range(rng.randint(1, 3)):
                data = patch(data, int(400 ** rng.random()), rng.randbytes(1))
            (path := tmp_path / str(number)).write_bytes(data[: rng.choice([None, 3000])])
            for rest in ("info.json", "0,0,999,999/^!50,50/0/default.jpg"):
                statuses.add(server.get(f"/iiif/3/{number}/{rest}").status)
            statuses.add(server.get(f"/{number}?view").status)
            path.unlink()
        assert_close(server.get(f"/iiif/3/sound/{WHOLE}").pixels, RGB)
    assert {200, 404, 422} <= statuses <= {200, 400, 404, 415, 422}
