"""Each side of the streaming protocol against a peer that breaks it."""

import asyncio
import base64
import itertools
import json
import os
import struct
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from fractions import Fraction
from io import BytesIO

import aiohttp
import pytest
from aiohttp import web
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import jp2kit
from jp2kit.codec.wrapping import box
from jp2kit.net.stream import _protocol as protocol
from jp2kit.net.stream import _service
from jp2kit.net.stream._link import Link
from jp2kit.net.stream._playout import Playout
from jp2kit.video._mj2_writer import write_mj2
from jp2kit.video._track import Track
from support.streaming import listening, opened, serving, write_clip
from support.throttling import run_leaping

fuzz = settings(
    max_examples=int(os.environ.get("JP2KIT_FUZZ_EXAMPLES", "40")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
TRACK = Track((64, 48), Fraction(10), box(b"jp2h", box(b"ihdr", bytes(14))), box(b"pasp", bytes(8)))
OFFER = protocol.Offer(
    frames=5,
    mse_is_relative=False,
    bits_per_second=8000,
    least_buffer_bytes=100,
    **protocol.track_fields(TRACK),
)
PLAY = protocol.Play(20_000, "mmse", "sweep")
EXAMPLES = [
    OFFER,
    PLAY,
    protocol.Report(3, 1.5, 2, 0.25, True),
    protocol.Preparing(1, 2),
    protocol.Error("no"),
]
KINDS = [type(each) for each in EXAMPLES]
CODESTREAM = b"\xff\x4f\xff\x51" + bytes(88)
texts = st.text("a0= \0\ud800é", max_size=8)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | texts
values = scalars | st.lists(scalars, max_size=2) | st.dictionaries(texts, scalars, max_size=2)


def record(codestream=CODESTREAM, error=1.0):
    return struct.pack(">If", len(codestream), error) + codestream


def altered(message, **fields):
    return json.dumps(json.loads(message.to_text()) | fields)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    served = tmp_path_factory.mktemp("root") / "served"
    served.mkdir()
    whole = write_clip(served / "clip.mj2", 20, 10).read_bytes()
    (served.parent / "secret.mj2").write_bytes(whole)
    (served / "link.mj2").symlink_to(served.parent / "secret.mj2")
    (served / "cut.mj2").write_bytes(whole[: len(whole) // 2])
    (served / "list.mov").write_text("ffconcat version 1.0\nfile link.mj2\n")
    (served / "frames.mj2").mkdir()
    return served


@pytest.mark.parametrize("message", EXAMPLES)
def test_messages_survive_and_unknown_fields_are_ignored(message):
    assert protocol.parse(altered(message, later=[1]), *KINDS) == message


@pytest.mark.parametrize("text", ["", "[]", "{}", "[" * 100_000, "1" * 5000, '{"type": []}'])
def test_what_is_no_message_is_refused(text):
    with pytest.raises(jp2kit.FormatError):
        protocol.parse(text, *KINDS)


@fuzz
@given(value=values)
def test_a_field_is_valid_or_named(value):
    for message in EXAMPLES:
        for name, sound in asdict(message).items():
            try:
                parsed = protocol.parse(altered(message, **{name: value}), *KINDS)
            except jp2kit.FormatError as error:
                refusal = str(error)
            else:
                refusal = f"{name} must be"
                assert getattr(parsed, name) == value
                assert isinstance(value, str) == isinstance(sound, str)
                assert isinstance(value, str) or 0 <= value <= 2**53
            assert f"{name} must be" in refusal


@fuzz
@given(
    name=st.sampled_from(["header", "display", "matrix"]),
    start=st.integers(0, 30),
    length=st.integers(0, 4),
    patch=st.binary(max_size=6),
)
def test_an_offer_that_is_accepted_can_be_saved(name, start, length, patch):
    old = getattr(TRACK, name)
    new = base64.b64encode(old[:start] + patch + old[start + length :]).decode()
    try:
        track = protocol.parse(altered(OFFER, **{name: new}), protocol.Offer).track()
    except jp2kit.FormatError:
        return
    assert write_mj2(BytesIO(), track, [CODESTREAM]) == 1


@fuzz
@given(
    cuts=st.lists(st.integers(0, 500), max_size=12),
    damage=st.lists(st.tuples(st.integers(0, 499), st.integers(0, 255)), max_size=3),
)
def test_frames_come_out_however_they_are_split(cuts, damage):
    data, playout = bytearray(5 * record()), Playout(OFFER, 500)
    for place, value in damage:
        data[place] = value
    edges = sorted([0, *cuts, len(data)])
    try:
        for start, stop in itertools.pairwise(edges):
            playout.receive(bytes(data[start:stop]), 0)
    except jp2kit.FormatError:
        assert damage
    playout.cut_off(0)
    position = 0
    while playout.due is not None:
        frame = playout.show()
        assert frame == data[position + 8 : position + 8 + len(frame)]
        position += 8 + len(frame)
    assert damage or playout.playback().complete


@fuzz
@given(st.lists(st.tuples(st.integers(0, 9), st.floats(0, 1e7), st.floats(0, 5)), max_size=30))
def test_no_reports_unbound_the_link(steps):
    link, now, clock = Link(ample_rate=1e6), 0, 0
    for arrived, client_step, server_step in steps:
        while size := link.next_message_bytes:
            link.meter.sent(size, now)
        assert link.meter.in_flight < 17 << 20
        now, clock = now + server_step, clock + client_step
        report = protocol.Report(link.report.messages + arrived, clock, 0, 0, False)
        with suppress(jp2kit.FormatError):
            link.hear(report, now, frames_sent=0)
        assert 0 < link.bytes_per_second <= 1e6


def test_a_late_frame_stops_the_clock_until_the_buffer_is_a_quarter_full():
    playout = Playout(OFFER, 600)
    playout.receive(2 * record(), 1)
    assert playout.due is None
    playout.receive(record(), 2)
    for due in 2.1, 2.2, 2.3:
        assert playout.due == pytest.approx(due)
        playout.show()
    playout.receive(record(), 3)
    assert playout.due is None
    playout.receive(record()[:50], 4)
    assert playout.due == pytest.approx(4)
    playback = playout.playback()
    assert playback.stalls == ((3, pytest.approx(1.6)),)
    assert (playback.startup_seconds, playback.buffer.tolist()) == (2, [200, 100, 0])


@asynccontextmanager
async def raw_client(socket, name="clip.mj2", **options):
    async with aiohttp.ClientSession(connector=aiohttp.UnixConnector(socket)) as http:
        options = {"protocols": [protocol.SUBPROTOCOL]} | options
        async with http.ws_connect(f"http://localhost/{name}", **options) as peer:
            yield peer


async def until_offered(peer):
    """Acknowledge the padding, and return how many messages it had."""
    messages = 0
    while (await peer.receive()).type is aiohttp.WSMsgType.BINARY:
        messages += 1
        await peer.send_str(protocol.Report(messages, messages / 100, 0, 0, False).to_text())
    return messages


async def last_words(peer):
    return [json.loads(each.data)["text"] async for each in peer if isinstance(each.data, str)]


async def frames_of(socket, name="clip.mj2", **wishes):
    frames = []
    async with opened(socket, name, **wishes) as client:
        while frame := await client.next_frame():
            frames.append(frame)
    return frames


def report(**fields):
    return lambda messages: altered(protocol.Report(messages, 99, 0, 0, False), **fields)


@pytest.mark.parametrize(
    ("says", "words"),
    [
        ([b"x"], "only text"),
        (["{"], "JSON object"),
        ([altered(PLAY, buffer_bytes=2**31)], "buffer_bytes must be"),
        ([altered(PLAY, buffer_bytes=10)], "buffer_bytes must be at least"),
        ([altered(PLAY, method="viterbi")], "method must be"),
        ([PLAY.to_text()] * 2, "type must be report"),
        ([report(messages=10**6)], "messages must be"),
        ([report(shown=1)], "shown must be"),
        ([report(clock=0)], "clock must not go back"),
        ([report()], "must have grown"),
        ([], "no progress"),
        ([PLAY.to_text()], "no progress"),
    ],
)
def test_a_bad_client_is_told_why_and_harms_no_other(folder, says, words):
    async def main():
        async with serving(folder) as socket, raw_client(socket) as peer:
            other = asyncio.create_task(frames_of(socket, buffer_bytes=10_000))
            messages = await until_offered(peer)
            for each in (each(messages) if callable(each) else each for each in says):
                await (peer.send_bytes if isinstance(each, bytes) else peer.send_str)(each)
            return await last_words(peer), await other

    (text,), frames = run_leaping(main())
    assert words in text
    assert len(frames) == 20


@settings(fuzz, max_examples=fuzz.max_examples // 4)
@given(st.lists(st.tuples(st.floats(0, 1e6), st.integers(0, 2), st.floats(0, 1e13), st.booleans())))
def test_no_reports_break_the_server(folder, steps):
    async def main():
        async with serving(folder) as socket, raw_client(socket) as peer:
            messages, clock, shown = await until_offered(peer), 99, 0
            await peer.send_str(altered(PLAY, buffer_bytes=5000))
            for seconds, frames, position, playing in steps:
                if (message := await peer.receive()).type is not aiohttp.WSMsgType.BINARY:
                    return [json.loads(message.data)["text"]]
                messages, clock, shown = messages + 1, clock + seconds, shown + frames // 2
                with suppress(ConnectionError):
                    await peer.send_str(
                        protocol.Report(messages, clock, shown, position, playing).to_text()
                    )
            return await last_words(peer)

    (text,) = run_leaping(main())
    assert "no progress" in text or "shown must be" in text


def test_a_long_message_ends_the_stream(folder):
    async def main():
        async with serving(folder) as socket, raw_client(socket) as peer:
            await until_offered(peer)
            await peer.send_str(altered(PLAY, more="x" * 2000))
            return await peer.receive()

    assert run_leaping(main()).data == aiohttp.WSCloseCode.MESSAGE_TOO_BIG


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [
        *((name, {}, 404) for name in ("no.mj2", "link.mj2", "..%2fsecret.mj2", "frames.mj2")),
        ("clip.mj2", {"protocols": ["jp2kit-video.2"]}, 400),
        ("clip.mj2", {"origin": "http://localhost:1"}, 403),
    ],
)
def test_refused_handshakes(folder, name, options, status):
    async def main():
        async with serving(folder) as socket, raw_client(socket, name, **options):
            pass

    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        run_leaping(main())
    assert refusal.value.status == status


def test_an_allowed_origin_may_play(folder):
    async def main():
        origin = "http://localhost:1"
        async with (
            serving(folder, allow_origin=origin) as socket,
            raw_client(socket, origin=origin) as peer,
        ):
            return await until_offered(peer)

    assert run_leaping(main()) > 2


@pytest.mark.parametrize(("name", "words"), [("cut.mj2", "cut short"), ("list.mov", "not an MJ2")])
def test_a_bad_file_is_named_and_harms_no_other(folder, name, words):
    async def main():
        async with serving(folder) as socket:
            with pytest.raises(jp2kit.Jp2kitError, match=words):
                await frames_of(socket, name)
            return await frames_of(socket)

    assert len(run_leaping(main())) == 20


def test_a_stream_keeps_its_file_when_a_link_takes_its_place(tmp_path):
    (served := tmp_path / "served").mkdir()
    clip = write_clip(served / "clip.mj2", 20, 10)
    (tmp_path / "secret").write_bytes(bytes(clip.stat().st_size))

    async def main():
        async with (
            serving(served) as socket,
            opened(socket, clip.name, buffer_bytes=3000) as client,
        ):
            clip.unlink()
            clip.symlink_to(tmp_path / "secret")
            return [await client.next_frame() for _ in range(20)]

    assert jp2kit.decode(run_leaping(main())[-1]).shape == (48, 64)


def test_streams_are_limited_and_a_dropped_one_is_freed(folder, monkeypatch):
    monkeypatch.setattr(_service, "MOST_STREAMS", 1)

    async def main():
        async with serving(folder) as socket:
            async with opened(socket, "clip.mj2", buffer_bytes=3000):
                with pytest.raises(ConnectionError, match="busy"):
                    await frames_of(socket)
            await asyncio.sleep(1)
            return await frames_of(socket)

    assert len(run_leaping(main())) == 20


@pytest.mark.parametrize(
    ("says", "kind", "words", "shown"),
    [
        ([], TimeoutError, "silent", 0),
        ([bytes(3 << 20)] * 11, jp2kit.FormatError, "offered no video", 0),
        ([bytes(5 << 20)], ConnectionError, "connection failed", 0),
        ([altered(OFFER, header="AAAA")], jp2kit.FormatError, "offer is malformed", 0),
        ([altered(OFFER, least_buffer_bytes=2**40)], jp2kit.LimitError, "cannot hold", 0),
        ([OFFER, bytes(5000)], jp2kit.FormatError, "overfilled", 0),
        ([OFFER, record(), b"\xff" * 8], jp2kit.FormatError, "claims 4294967295 bytes", 1),
        ([OFFER, record(error=float("nan"))], jp2kit.FormatError, "MSE of nan", 0),
        ([OFFER, record(bytes(99))], jp2kit.FormatError, "not a JPEG 2000", 0),
        ([OFFER, b""], jp2kit.FormatError, "empty", 0),
        ([OFFER, OFFER], jp2kit.FormatError, "type must be error", 0),
        ([OFFER, 2 * record(), protocol.Error("oh")], jp2kit.Jp2kitError, "says: oh", 2),
        ([OFFER, 3 * record()], TimeoutError, "silent", 3),
    ],
)
def test_a_bad_server_gives_an_error_after_the_sound_frames(says, kind, words, shown):
    frames = []

    async def respond(request):
        socket = web.WebSocketResponse(protocols=[protocol.SUBPROTOCOL])
        await socket.prepare(request)
        with suppress(ConnectionError):
            for each in says:
                data = each.to_text() if isinstance(each, protocol.Message) else each
                await (socket.send_bytes if isinstance(data, bytes) else socket.send_str)(data)
        async for _ in socket:
            pass
        return socket

    async def main():
        application = web.Application()
        application.router.add_get("/clip.mj2", respond)
        async with listening(application) as socket, opened(socket, "clip.mj2") as client:
            while frame := await client.next_frame():
                frames.append(frame)

    with pytest.raises(kind, match=words):
        run_leaping(main())
    assert frames == [CODESTREAM] * shown
