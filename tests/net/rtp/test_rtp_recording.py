"""`rtp.send` and `rtp.Recorder`, called as a user would."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import jp2kit
from jp2kit.net.rtp import Receiver, Recorder, Session, send
from jp2kit.video import Video
from support.files import encoder as openjpeg
from support.network.rtp import PATIENCE, flatten, layered, packetize, picture, receive, rough_ride


@pytest.fixture(autouse=True)
def _in_a_folder_with_frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("frames").mkdir()
    for number in range(3):
        Path("frames", f"{number}.j2k").write_bytes(layered(number))


@pytest.fixture
def receiver():
    with Receiver(port=0) as listening:
        yield listening


@pytest.fixture(scope="module")
def damaged():
    return receive(rough_ride())[0]


def first_frames(receiver, count):
    return list(islice(receiver.frames(wait=PATIENCE, timeout=PATIENCE), count))


def record(frames, *out, **options):
    with Recorder(*out, **options) as recorder:
        for frame in frames:
            recorder.add(frame)
    return recorder.kept, recorder.concealed, recorder.dropped


def test_a_folder_is_sent_and_recorded_byte_for_byte(receiver, capfd):
    steps = []
    sent = send(
        "frames", port=receiver.port, fps=100, repeat=2, progress=lambda *it: steps.append(it)
    )
    assert record(first_frames(receiver, 6), "got.mj2") == (6, 0, 0)
    frames = [layered(number % 3) for number in range(6)]
    assert (list(Video("got.mj2")), Video("got.mj2").fps) == (frames, 100)
    assert (sent.frames, sent.complete, sent.session) == (6, True, None)
    assert sent.packets == receiver.statistics.received
    assert sent.bytes == sum(map(len, frames)) + 20 * sent.packets
    assert steps == [(done, 6) for done in range(1, 7)]
    assert capfd.readouterr() == ("", "")


def test_only_the_first_layers_are_sent(receiver):
    send(Path("frames/1.j2k"), port=receiver.port, layers=2)
    (frame,) = first_frames(receiver, 1)
    assert np.array_equal(frame.decode(), jp2kit.decode(layered(1), layers=2))


def test_the_description_can_be_written_alone_and_gives_the_recording_its_rate(receiver, damaged):
    sent = send("frames", port=receiver.port, fps="24000/1001", sdp="a.sdp", sdp_only=True)
    assert (sent.packets, sent.complete) == (0, True)
    assert sent.session == Session.from_sdp(Path("a.sdp").read_text())
    record(damaged, "got.mj2", session=sent.session)
    assert Video("got.mj2").times == pytest.approx(np.array([0, 1, 2, 3, 6]) * 1001 / 24000)
    with pytest.raises(FileExistsError):
        send("frames", port=receiver.port, sdp="a.sdp")


def test_ctrl_c_ends_the_sending_and_the_result_says_so(receiver):
    def interrupt(_done, _total):
        raise KeyboardInterrupt

    sent = send("frames", port=receiver.port, progress=interrupt)
    assert (sent.frames, sent.complete) == (1, False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"layers": 0}, "layers"),
        ({"repeat": 0}, "repeat"),
        ({"fps": 0}, "fps"),
        ({"sdp_only": True}, "sdp_only needs sdp"),
        ({"sdp": "frames/0.j2k", "overwrite": True}, "one of the inputs"),
    ],
)
def test_a_wrong_option_of_send_is_named(receiver, options, words):
    with pytest.raises(ValueError, match=words):
        send("frames", port=receiver.port, **options)


@pytest.mark.parametrize(("conceal", "other"), [(False, "dropped"), (True, "concealed")])
def test_each_place_in_the_stream_is_kept_dropped_or_concealed(damaged, conceal, other):
    seen = []
    counts = record(
        damaged, "got", min_psnr=30, conceal=conceal, on_frame=lambda *it: seen.append(it)
    )
    assert counts == ((4, 3, 0) if conceal else (4, 0, 3))
    actions = ["kept"] * 3 + [other] * 3 + ["kept"]
    assert seen == list(zip(range(7), actions, [*damaged[:4], None, *damaged[4:]], strict=True))
    saved = [each.read_bytes() for each in sorted(Path("got").iterdir())]
    repaired = [damaged[2].repaired()] * (4 if conceal else 1)
    assert saved == [layered(0), layered(1), *repaired, layered(6)]


def test_without_an_output_frames_are_only_counted(damaged):
    assert record(damaged, min_psnr=90) == (0, 0, 7)
    assert list(Path().iterdir()) == [Path("frames")]


def test_frames_without_estimates_give_one_warning():
    frames, _ = receive(flatten(packetize([openjpeg.encode(picture(0))] * 2)))
    with pytest.warns(UserWarning, match="min_psnr keeps the complete ones") as caught:
        assert record(frames, min_psnr=90) == (2, 0, 0)
    assert len(caught) == 1


def test_a_failure_saves_the_frames_so_far_and_is_not_hidden(damaged):
    with pytest.raises(ValueError, match="frame 0 cannot follow frame 1"):
        record([*damaged[:2], damaged[0]], "got.mj2")
    assert list(Video("got.mj2")) == [layered(0), layered(1)]
    with pytest.raises(TypeError, match="frame must be a Frame"):
        record([layered(0)], "empty.mj2")


def test_an_empty_recording_is_an_error(damaged):
    with pytest.raises(jp2kit.Jp2kitError, match="no frame came"):
        record([], "got.mj2")
    with pytest.raises(jp2kit.Jp2kitError, match="no frame was good enough"):
        record(damaged, "got.mj2", min_psnr=90)
    assert not Path("got.mj2").exists()


def test_a_closed_recorder_takes_no_frame(damaged):
    with Recorder("got.mj2") as recorder:
        recorder.add(damaged[0])
        recorder.close()
        with pytest.raises(ValueError, match="closed"):
            recorder.add(damaged[1])
    assert list(Video("got.mj2")) == [layered(0)]


@pytest.mark.parametrize("out", ["got", "got.mj2"])
def test_a_recording_is_replaced_only_when_asked(damaged, out):
    record(damaged[:1], out)
    with pytest.raises(FileExistsError):
        Recorder(out)
    record(damaged[:2], out, overwrite=True)
    assert list(Video(out)) == [layered(0), layered(1)]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"out": "got.mp4"}, ValueError, "a folder or an .mj2"),
        ({"min_psnr": -1}, ValueError, "min_psnr"),
        ({"session": "a.sdp"}, TypeError, "session"),
    ],
)
def test_a_wrong_option_of_the_recorder_is_named(options, error, words):
    with pytest.raises(error, match=words):
        Recorder(**options)
