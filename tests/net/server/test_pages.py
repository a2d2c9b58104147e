"""The index and the viewer, in Chromium; and downloads."""

import base64
import io
import re
from contextlib import asynccontextmanager

import numpy as np
import pytest
from aiohttp import web
from PIL import Image

import jp2kit
from jp2kit.net.server import index_page
from support.files.pictures import assert_close, make_picture, psnr
from support.network.serving import Server, in_thread, serve

ODD_NAME = "<img src=x onerror=alert(1)>\"&'%41#?"
Y, X = np.indices((1100, 1500))
SMOOTH = np.dstack([128 + 100 * np.sin(X / 9), 128 + 100 * np.cos(Y / 11), X / 6]).astype(np.uint8)
SMALL = jp2kit.encode(make_picture((40, 60)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("top") / "served"
    for each in (ODD_NAME, "empty", ".hidden", "many/a", "many/b", "many/c", "../private"):
        (root / each).mkdir(parents=True)
    master = jp2kit.encode(SMOOTH)
    (root / ODD_NAME / f"{ODD_NAME}.jp2").write_bytes(master)
    (root / "cut.jp2").write_bytes(SMALL[:-300])
    (root / "many" / "a" / "small.jp2").write_bytes(SMALL)
    (root / "notes.txt").write_text("not an image")
    (root / "link").symlink_to("../private")
    return root


@asynccontextmanager
async def mounted(folder):
    site = web.Application()
    site.add_subapp("/some/images/", jp2kit.net.application(folder, downloads=True))
    runner = web.AppRunner(site)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"http://127.0.0.1:{runner.addresses[0][1]}/some/images/"
    finally:
        await runner.cleanup()


@pytest.fixture(scope="module")
def url(folder):
    with in_thread(mounted(folder)) as address:
        yield address


@pytest.fixture
def open_page(browser, url):
    """Open a page. The test fails on anything in the console, and on any request to elsewhere."""
    problems, contexts = [], []

    def guard(route):
        if route.request.url.startswith(url):
            route.continue_()
        else:
            problems.append(route.request.url)
            route.abort()

    def run(path, width=1000, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 700}, **options))
        page = contexts[-1].new_page()
        page.route("**/*", guard)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.message))
        page.goto(url + path)
        return page

    yield run
    for context in contexts:
        context.close()
    assert not problems


def shown(page):
    """Wait for every tile, and return the canvas."""
    page.wait_for_selector("canvas[aria-busy=false]")
    address = page.evaluate("document.querySelector('canvas').toDataURL()")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))


def assert_shows(page, x, y):
    """The picture is at full size, without a gap, and moved by this much from the middle."""
    canvas = shown(page)
    height, width = canvas.shape[:2]
    left, top = (1500 - width) // 2 + x, (1100 - height) // 2 + y
    assert (canvas[:, :, 3] == 255).all()
    assert psnr(canvas[:, :, :3], SMOOTH[top : top + height, left : left + width]) > 35


def zoom_of(page):
    return float(page.inner_text("output").removesuffix("%"))


def open_master(open_page, **options):
    page = open_page("many/", **options)
    page.click("text=jp2kit >> nth=0")
    page.click(".folders a >> nth=0")
    assert page.inner_text("h1") == ODD_NAME
    page.click("li a")
    shown(page)
    assert page.title() == f"{ODD_NAME}/{ODD_NAME}.jp2"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page


def test_a_picture_is_clicked_and_zoomed_to_full_size_by_mouse_and_keys(open_page, url):
    page = open_master(open_page)
    assert "1,500 \N{MULTIPLICATION SIGN} 1,100" in page.inner_text("dl")
    assert page.inner_text("aside code").startswith(f"{url}iiif/3/%3Cimg")
    fitted = zoom_of(page)
    page.click("text=1:1")
    assert_shows(page, 0, 0)
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(340, 270)
    page.mouse.up()
    assert_shows(page, -40, 30)
    page.keyboard.press("ArrowRight")
    assert_shows(page, 60, 30)
    page.keyboard.press("+")
    assert zoom_of(page) == 150
    page.mouse.wheel(0, 300)
    page.wait_for_selector("output:text-is('75%')")
    page.keyboard.press("0")
    assert zoom_of(page) == fitted < 50
    with page.expect_download() as download:
        page.click("text=Download")
    assert_close(jp2kit.decode(download.value.path()), SMOOTH)


def test_two_fingers_zoom_on_a_narrow_dark_screen(open_page):
    page = open_master(open_page, width=380, has_touch=True, color_scheme="dark")
    before, session = zoom_of(page), page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 30), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": 190 + side * spread, "y": 300, "id": side + 1} for side in (-1, 1)]
        session.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers * bool(spread)}
        )
    shown(page)
    assert zoom_of(page) == pytest.approx(3 * before, abs=2)


def test_the_viewer_tells_of_damage(open_page, tmp_path):
    page = open_page("cut.jp2?view")
    shown(page)
    assert "damaged" in page.inner_text("[role=status]")
    (tmp_path / "broken.jp2").write_bytes(SMALL[:60])
    with serve(tmp_path) as server:
        reply = server.get("/broken.jp2?view")
    assert (reply.status, b"cannot be shown" in reply.body) == (422, True)


def test_folders_are_linked_and_paged_and_none_outside_is_shown(folder, monkeypatch):
    def subfolders(path):
        row = re.search('<nav class="folders".*?</nav>', server.get(path).body.decode())[0]
        return re.findall('href="(.*?)"', row)

    with serve(folder) as server:
        assert subfolders("/")[1:] == ["./empty/", "./many/"]
        assert b'href="../many/a/small.jp2?view"' in server.get("/many/").body
        assert b"no JPEG 2000 files" in server.get("/empty/").body
        for path in ("/link/", "/.hidden/", "/../private/", "/many/../", "/cut.jp2/", "/many//"):
            assert server.get(path).status == 404, path
        monkeypatch.setattr(index_page, "_PER_PAGE", 2)
        assert subfolders("/many/") == ["../many/a/", "../many/b/"]
        assert subfolders("/many/?page=2") == ["../many/c/"]
        assert b'rel="next"' in server.get("/many/").body


@pytest.mark.parametrize(
    ("asked", "status", "part"),
    [
        ("bytes=10-19", 206, slice(10, 20)),
        ("bytes=10-", 206, slice(10, None)),
        ("bytes=-7", 206, slice(-7, None)),
        ("bytes=0-999999999999", 206, slice(None)),
        *(
            (each, 200, slice(None))
            for each in ("", "bytes=9-2", "bytes=0-1,5-6", "bytes=-", "x=1-2")
        ),
        *((each, 416, None) for each in (f"bytes={len(SMALL)}-", "bytes=-0")),
    ],
)
def test_a_download_has_ranges(url, asked, status, part):
    reply = Server(url).get("/some/images/many/a/small.jp2", headers={"Range": asked})
    assert reply.status == status
    assert part is None or reply.body == SMALL[part]
    if status != 200:
        covered = part and range(len(SMALL))[part]
        span = f"{covered[0]}-{covered[-1]}" if part else "*"
        assert reply.headers["Content-Range"] == f"bytes {span}/{len(SMALL)}"


def test_downloads_are_of_images_alone_and_only_when_switched_on(folder):
    path = "/many/a/small.jp2"
    with serve(folder) as server:
        assert server.get(path).headers.get_content_type() == "image/jpp-stream"
        assert b" download" not in server.get(f"{path}?view").body
    with serve(folder, downloads=True) as server:
        assert_close(jp2kit.decode(server.url + path[1:], reduce=1), jp2kit.decode(SMALL, reduce=1))
        tag = server.get(path, method="HEAD").headers["ETag"]
        assert server.get(path, headers={"If-None-Match": tag}).status == 304
        assert server.get(path, headers={"Range": "bytes=0-1", "If-Range": tag}).body == SMALL[:2]
        assert server.get(path, headers={"Range": "bytes=0-1", "If-Range": '"old"'}).body == SMALL
        assert (server.get("/notes.txt").status, server.get("/../private").status) == (415, 404)
        with jp2kit.net.jpip.RemoteImage(server.url + path[1:]) as image:
            assert image.shape == (40, 60)
