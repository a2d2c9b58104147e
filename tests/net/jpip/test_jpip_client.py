"""`RemoteImage` and `jp2kit fetch`, against our server and against servers that misbehave."""

import asyncio
import json
import random
import struct
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import asynccontextmanager, contextmanager

import numpy as np
import pytest
from aiohttp import web
from PIL import Image

import jp2kit
from jp2kit.net.jpip import RemoteImage, _conversation
from support.environment import PROJECT, data_names, data_path
from support.files.cases import make_case
from support.files.encoder import encode as openjpeg_encode
from support.files.pictures import make_picture, psnr
from support.files.surgery import first_codestream, patch, split_tile_parts
from support.files.wild import NAMES
from support.network.jpip import (
    FULL,
    MAIN_HEADER,
    METADATA,
    PRECINCT,
    TILE_HEADER,
    Message,
    read_stream,
    sample,
    vbas,
    write_message,
)
from support.network.serving import in_thread, serve
from support.partners import jpylyzer_failures, openjpeg_layers

NOTES = sample(xml=("<a>" + "x" * 100_000 + "</a>", "<b/>"), dpi=300)
DONE = b"\0\2\0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("served")
    (path / "a.jp2").write_bytes(sample())
    (path / "a.j2k").write_bytes(sample(format="j2k"))
    (path / "tiles.jp2").write_bytes(sample(tile=128))
    (path / "my notes #1.jp2").write_bytes(NOTES)
    return path


@pytest.fixture(scope="module")
def server(folder):
    with serve(folder) as running:
        yield running


def check_windows(url, source, seed, *, channel=True):
    """Random windows, and then the whole, are as from the file itself. Returns the saved file."""
    rng = random.Random(seed)
    with RemoteImage(url, channel=channel) as image:
        height, width = image.shape[:2]
        for _ in range(3):
            x0, y0 = rng.randrange(width), rng.randrange(height)
            x1, y1 = min(x0 + rng.randint(1, 90), width), min(y0 + rng.randint(1, 90), height)
            window = {"region": (x0, y0, x1, y1), "reduce": rng.choice([0, 0, 1, 2, 6])}
            window["layers"] = rng.choice([None, 1, 2])
            image.decode(**window, max_bytes=rng.randint(0, 300))
            assert np.array_equal(image.decode(**window), jp2kit.decode(source, **window)), window
        assert image.fetch().complete
        saved = image.to_bytes()
    assert np.array_equal(jp2kit.decode(saved), jp2kit.decode(source))
    return saved


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.thorough] * (n >= 12)) for n in range(200)]
)
def test_windows_of_openjpegs_files(server, folder, seed):
    (folder / f"{seed}.j2k").write_bytes(data := make_case(seed).data)
    check_windows(f"{server.url}{seed}.j2k", data, seed, channel=seed % 2)


@pytest.fixture(scope="module")
def data_server():
    with serve(data_path()) as running:
        yield running


# Between them these have PPM, PPT, POC, tile-parts, and tiles with their own coding styles.
_QUICK = {"p0_03.j2k", "p0_10.j2k", "p0_13.j2k", "p1_02.j2k", "p1_06.j2k", "p1_07.j2k", "p1_05.j2k"}
_REAL = [("conformance", name) for name in data_names("conformance", "*.j2k", "*.jp2")]
_REAL += [("wild", name) for name in NAMES if not name.endswith(".dcm")]
# And these have layers, placeholder passes, both block coders and several HT sets.
_QUICK |= {"ds0_ht_02_b12.j2k", "ds0_hm_15_b8.j2k", "ds1_ht_01_b11.j2k", "made_multiset.j2k"}
_REAL += [("htj2k", name) for name in data_names("htj2k", "*.j2k")]


@pytest.mark.filterwarnings("ignore:the file holds several codestreams")
@pytest.mark.parametrize(
    ("part", "name"),
    [pytest.param(*each, marks=[pytest.mark.thorough] * (each[1] not in _QUICK)) for each in _REAL],
)
def test_windows_of_real_files(data_server, part, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if part == "wild" else "error", jp2kit.DamageWarning)
        check_windows(f"{data_server.url}{part}/{name}", data_path(part, name), name)


@pytest.mark.parametrize("channel", [True, False])
def test_only_what_a_window_lacks_is_fetched(server, channel, monkeypatch):
    with RemoteImage(f"{server.url}tiles.jp2", channel=channel) as image:
        assert image.bytes_received < 400
        assert (image.shape, image.dtype, image.info.layers) == ((240, 320, 3), np.uint8, 3)
        for window in [{"reduce": 1, "layers": 1}, {"region": (0, 0, 50, 50)}, {"layers": 2}]:
            assert image.fetch(**window).bytes > 0
            assert image.fetch(**window) == (0, 0, True)
        assert image.fetch(region=(5, 5, 20, 20), reduce=1) == (0, 0, True)
        monkeypatch.setattr(_conversation, "_CHANNEL_LEN", 40_000)
        assert (image.fetch().requests > 1) == channel
        assert image.to_bytes() == sample(tile=128)
        assert image.bytes_received < 1.04 * len(sample(tile=128))
        assert np.array_equal(image[10:99:2, -7, 1], jp2kit.decode(sample())[10:99:2, -7, 1])
        assert image[5:5].shape == (0, 320, 3)
    with pytest.raises(ValueError, match="closed"):
        image.decode()


def test_a_budget_is_kept_and_each_step_is_a_better_standard_file(server):
    whole, qualities = jp2kit.decode(sample()), []
    with RemoteImage(f"{server.url}tiles.jp2") as image:
        for budget in (0, 3000, 20_000, 60_000):
            transfer = image.fetch(max_bytes=budget)
            assert budget - 70 <= transfer.bytes <= budget
            assert not transfer.complete
            saved = image.to_bytes()
            assert jpylyzer_failures(saved) == []
            assert jp2kit.info(saved).layer_psnr is None  # the record no longer holds
            assert np.array_equal(openjpeg_layers(saved)[-1], image.decode(max_bytes=0))
            qualities.append(psnr(jp2kit.decode(saved, strict=True), whole))
    assert (np.diff(qualities) > 1).all()


def test_large_metadata_comes_only_with_a_save(server, tmp_path):
    with RemoteImage(f"jpip{server.url[4:]}?target=my notes %231.jp2") as image:
        assert (image.info.xml, round(image.info.dpi[0])) == (("<b/>",), 300)
        image.fetch()
        assert image.bytes_received < len(NOTES) - 90_000
        image.save(tmp_path / "out.jp2")
        with pytest.raises(FileExistsError):
            image.save(tmp_path / "out.jp2")
    assert (tmp_path / "out.jp2").read_bytes() == NOTES


def test_a_lost_channel_is_replaced_without_fetching_again(server):
    with RemoteImage(f"{server.url}a.jp2") as image:
        image.fetch(region=(200, 100, 320, 240))
        server.get(f"/jpip?cclose={image._conversation._channel[0]}")
        image.fetch(region=(0, 0, 40, 40))
        image.fetch()
        assert image.to_bytes() == sample()
        assert image.bytes_received < 1.01 * len(sample())


def test_a_file_that_changes_is_not_mixed_with_the_old(server, folder):
    (folder / "changing.jp2").write_bytes(sample())
    with RemoteImage(f"{server.url}changing.jp2") as image:
        before = image.decode(reduce=2)
        (folder / "changing.jp2").write_bytes(NOTES)
        with pytest.raises(jp2kit.Jp2kitError, match="has changed"):
            image.decode()
        assert np.array_equal(image.decode(reduce=2), before)


def test_a_cut_file_gives_its_whole_packets_and_a_warning(server, folder):
    data = sample(progression="LRCP")
    (folder / "cut.jp2").write_bytes(data[: len(data) // 2])
    with RemoteImage(f"{server.url}cut.jp2") as image:
        assert np.array_equal(image.decode(layers=2), jp2kit.decode(data, layers=2))
        with pytest.warns(jp2kit.DamageWarning, match="the server lacks data"):
            image.decode()


def test_it_works_inside_a_running_event_loop(server):
    async def notebook():
        with RemoteImage(f"{server.url}a.jp2") as image:
            return image.decode(reduce=3)

    assert np.array_equal(asyncio.run(notebook()), jp2kit.decode(sample(), reduce=3))


@contextmanager
def mock_server(respond):
    @asynccontextmanager
    async def running():
        runner = web.ServerRunner(web.Server(respond, handler_cancellation=True))
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield "http://{}:{}/a.jp2".format(*runner.addresses[0])
        await runner.cleanup()

    with in_thread(running()) as url:
        yield url


def always(body, status=200, **headers):
    async def respond(_request):
        return web.Response(
            body=body, status=status, headers={"Content-Type": "image/jpp-stream"} | headers
        )

    return mock_server(respond)


def test_messages_may_be_extended_overlapping_and_in_any_order(server):
    rng, halves = random.Random(1), []
    for each in read_stream(server.get(f"/a.jp2?{FULL}").body)[0]:
        half, kind = len(each.body) // 2, each.kind or rng.randrange(2)
        halves.append(Message(kind, each.id, 0, False, each.body[: half + 3]))
        halves.append(Message(kind, each.id, half, True, each.body[half:]))
    rng.shuffle(halves)
    strangers = write_message(Message(PRECINCT, 0, 0, True, b"?"), stream=1)
    strangers += write_message(Message(20, 0, 0, True, b"?"))
    with always(strangers + b"".join(map(write_message, halves))) as url, RemoteImage(url) as image:
        assert image.to_bytes() == sample()


def headers_with(*changes):
    header = split_tile_parts(sample(format="j2k"))[0]
    for offset, replacement in changes:
        header = patch(header, offset, replacement)
    bins = [(MAIN_HEADER, header), (METADATA, b""), (TILE_HEADER, b"")]
    return b"".join(write_message(Message(kind, 0, 0, True, body)) for kind, body in bins)


def sized(side, tile=None):
    return 8, struct.pack(">6I", side, side, 0, 0, tile or side, tile or side)


LAYERS_AT = split_tile_parts(sample(format="j2k"))[0].index(b"\xff\x52") + 6
_SPARSE = (write_message(Message(PRECINCT, n, 1 << 50, False, b"x")) for n in range(30_000))
HOSTILE = {
    "a huge length": (b"\x60\0\0\0" + vbas(1 << 60), "ends inside a message"),
    "an endless number": (b"\xe0" + b"\xff" * 99, "has no end"),
    "many far messages": (b"".join(_SPARSE), "memory limit"),
    "no header": (DONE, "did not send the image's main header"),
    "no progress": (headers_with() + b"\0\4\0", "sends nothing new"),
    "a huge image": (headers_with(sized(1 << 30)), "memory limit"),
    "many tiles": (headers_with(sized(255, 1)), "memory limit"),
    "many packets": (headers_with((LAYERS_AT, b"\xff\xff")), "memory limit"),
    "bytes past the end": (
        headers_with() + write_message(Message(TILE_HEADER, 0, 0, False, b"x")),
        "beyond the end",
    ),
}


@pytest.mark.filterwarnings("ignore::jp2kit.DamageWarning")
@pytest.mark.parametrize("name", HOSTILE)
def test_a_server_cannot_make_the_client_allocate_or_loop(name):
    body, complaint = HOSTILE[name]
    with (
        always(body) as url,
        pytest.raises(jp2kit.Jp2kitError, match=complaint),
        RemoteImage(url, memory_limit=2_000_000) as image,
    ):
        image.decode()


def test_an_endless_response_is_cut_off_at_the_limit():
    async def respond(request):
        response = web.StreamResponse()
        await response.prepare(request)
        for _ in range(2000):
            await response.write(bytes(100_000))
        return response

    with mock_server(respond) as url:
        tracemalloc.start()
        with pytest.raises(jp2kit.LimitError, match="memory limit"):
            RemoteImage(url, memory_limit=1_000_000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 10_000_000


def test_the_client_goes_nowhere_else_and_does_not_wait_for_ever(server):
    elsewhere = f"{server.url}a.jp2"
    with (
        always(b"", 302, Location=elsewhere) as url,
        pytest.raises(jp2kit.Jp2kitError, match="302"),
    ):
        RemoteImage(url)
    paths = []

    async def respond(request):
        paths.append(request.path)
        channel = "cid=1,host={},port={},path=next".format(*server.address)
        headers = {"JPIP-cnew": channel, "Content-Type": "image/jpp-stream"}
        return web.Response(body=headers_with(), headers=headers)

    with mock_server(respond) as url:
        RemoteImage(url).close()
    assert paths == ["/a.jp2", "/next"]
    with (
        mock_server(lambda _: asyncio.sleep(60)) as url,
        pytest.raises(TimeoutError, match="silent"),
    ):
        RemoteImage(url, timeout=0.05)


def test_the_boxes_are_added_or_dropped_on_request(server, tmp_path):
    with RemoteImage(f"{server.url}a.j2k") as bare, RemoteImage(f"{server.url}a.jp2") as boxed:
        bare.fetch()
        boxed.fetch()
        assert bare.to_bytes(format="jp2") == boxed.to_bytes(format="jp2") == sample()
        assert bare.to_bytes(format="j2k") == bare.to_bytes() == sample(format="j2k")
        with pytest.warns(jp2kit.RewriteWarning, match="keeps no palette"):
            boxed.save(tmp_path / "a.j2k", format="j2k")
        with pytest.raises(ValueError, match="format must be"):
            boxed.save(tmp_path / "a.png", format="png")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [first_codestream(sample())]


def test_fetch_decodes_a_window(server, command, tmp_path):
    url, window = f"{server.url}a.jp2", ("--region", "64,32,128,96", "--reduce", "1")
    result = json.loads(command("fetch", url, "out.png", *window, "--json").stdout)
    expected = jp2kit.decode(sample(), region=(64, 32, 128, 96), reduce=1)
    assert np.array_equal(Image.open(tmp_path / "out.png"), expected)
    assert (result["shape"], result["complete"]) == ([32, 32, 3], True)
    assert result["bytes_received"] < len(sample()) / 4
    assert "--overwrite" in command("fetch", url, "out.png").stderr
    short = command("fetch", url, "out.png", "--overwrite", "--max-bytes", "5k", "--stateless")
    assert "Received 4,99" in short.stdout or "Received 5,000" in short.stdout
    assert "unfinished" in short.stdout


def test_fetch_saves_a_file_in_the_format_of_its_name(server, command, tmp_path):
    for source, target in [("a.jp2", "1.jp2"), ("a.jp2", "2.j2k"), ("a.j2k", "3.jp2")]:
        assert command("fetch", server.url + source, target).status == 0
    assert (tmp_path / "1.jp2").read_bytes() == sample() == (tmp_path / "3.jp2").read_bytes()
    assert (tmp_path / "2.j2k").read_bytes() == first_codestream(sample())
    command("fetch", f"{server.url}tiles.jp2", "small.jp2", "--reduce", "2", "--layers", "2")
    expected = jp2kit.decode(sample(tile=128), reduce=2, layers=2)
    assert np.array_equal(openjpeg_layers((tmp_path / "small.jp2").read_bytes())[-1], expected)


@pytest.mark.parametrize(
    ("url", "more", "status", "complaint"),
    [
        ("{}none.jp2", (), 1, "404: target: there is no file 'none.jp2'"),
        ("{}", (), 1, "400: target: name a file"),
        ("{}a.jp2", ("--region", "0,0,999,9"), 2, "outside the 320x240 image"),
        ("{}a.jp2", ("--memory-limit", "100k"), 1, "memory limit"),
        ("{}a.jp2", ("--timeout", "0"), 2, "timeout"),
        ("a.jp2", (), 2, "must be like http://"),
        ("file:///a.jp2", (), 2, "must be like http://"),
    ],
)
def test_fetch_fails_plainly(server, command, tmp_path, url, more, status, complaint):
    outcome = command("fetch", url.format(server.url), "out.png", *more)
    assert (outcome.status, outcome.stderr.count("\n")) == (status, 1)
    assert complaint in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_aiohttp_is_optional(command, monkeypatch):
    script = "import sys, jp2kit.cli, jp2kit.net.jpip; sys.exit('aiohttp' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=PROJECT, check=True)
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    for arguments in (("serve", "."), ("fetch", "http://127.0.0.1/a.jp2", "out.png")):
        outcome = command(*arguments)
        assert outcome.status == 1
        assert outcome.stderr == "error: HTTP needs aiohttp: pip install 'jp2kit[net]'\n"


@pytest.mark.parametrize("window", [{"region": (0, 0, 40, 40)}, {"reduce": 1}, {"max_bytes": 9000}])
def test_a_partial_copy_is_never_called_lossless(server, folder, window):
    source = openjpeg_encode(make_picture((240, 320)), tile=(128, 128))
    (folder / "lossless.j2k").write_bytes(source)
    with RemoteImage(f"{server.url}lossless.j2k") as image:
        image.fetch(**window)
        (folder / "partial.j2k").write_bytes(partial := image.to_bytes())
        image.fetch()
        whole = jp2kit.info(image.to_bytes())
    assert (whole.lossless, whole.comments) == (True, jp2kit.info(source).comments)
    with RemoteImage(f"{server.url}partial.j2k") as image:
        again = image.to_bytes()
    for data in partial, again, jp2kit.repack(partial, progression="RPCL"):
        found = jp2kit.info(data)
        assert (found.lossless, found.comments) == (False, (*whole.comments, "jp2kit-partial 1"))


def test_a_layer_that_was_never_written_does_not_make_a_copy_partial(server, folder):
    source = openjpeg_encode(make_picture((60, 70)))
    (folder / "absent.j2k").write_bytes(patch(source, source.index(b"\xff\x52") + 6, b"\0\2"))
    with RemoteImage(f"{server.url}absent.j2k") as image:
        image.fetch()
        assert jp2kit.info(image.to_bytes()).lossless is True
