"""`jp2kit.video.encode`, and the MJ2 that it writes, as FFmpeg and jpylyzer see it."""

import io
import struct
import sys
import tracemalloc
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import jp2kit
from jp2kit.codec.rewrite.source_file import open_to_rewrite
from jp2kit.video import Video, encode
from jp2kit.video.mj2 import Timing, writer
from support.video import mse, planes_of, played, samples, scenes, write_video

LIMITED, FULL, BT709 = 1, 2, 1


def boxes(data):
    """A strict walk: each box's contents by name, with nothing left over."""
    found = {}
    while data:
        (length, kind), start = struct.unpack_from(">I4s", data), 8
        if length == 1:
            length, start = int.from_bytes(data[8:16]), 16
        assert start <= length <= len(data)
        found[kind.decode()], data = data[start:length], data[length:]
    return found


def save_frames(folder, pictures, names):
    folder.mkdir()
    for picture, name in zip(pictures, names, strict=True):
        Image.fromarray(picture).save(folder / name)
    return folder


@pytest.mark.parametrize(
    ("layout", "size"),
    [
        ("yuv420p", (96, 64)),
        ("yuv420p", (67, 45)),
        ("yuv422p10le", (66, 45)),
        ("yuva420p", (48, 32)),
        ("gray", (67, 45)),
    ],
)
def test_planes_are_kept_and_ffmpeg_plays_them(tmp_path, layout, size):
    source = write_video(tmp_path / "in.mkv", scenes(3, *size), layout)
    encode(source, out := tmp_path / "out.mj2")
    pairs = list(zip(played(source), played(out), strict=True))
    assert len(pairs) == 3
    for old, new in pairs:
        assert new.format.name == layout
        assert mse(planes_of(old), planes_of(new), old.format.components[0].bits) < 0.6


@pytest.mark.parametrize(
    ("layout", "codec", "colorspace", "name"),
    [
        ("yuv420p", "ffv1", BT709, "in.mkv"),
        ("yuv444p", "ffv1", BT709, "in.mkv"),
        ("bgr0", "ffv1", 0, "in.mkv"),
        ("bgra", "ffv1", 0, "in.mkv"),
        ("nv12", "rawvideo", 2, "in.nut"),
        ("yuyv422", "rawvideo", 2, "in.nut"),
        ("bgr24", "rawvideo", 0, "in.avi"),
        ("yuvj420p", "mjpeg", 5, "in.avi"),
        ("rgb8", "gif", 0, "in.gif"),
    ],
)
def test_the_picture_looks_the_same(tmp_path, layout, codec, colorspace, name):
    source = write_video(tmp_path / name, scenes(2), layout, codec=codec, colorspace=colorspace)
    encode(source, out := tmp_path / "out.mj2")
    old, new = (next(played(each)).to_ndarray(format="rgb24") for each in (source, out))
    assert mse([old], [new]) < 4


@pytest.mark.parametrize("colour_range", [LIMITED, FULL])
def test_range_matrix_pixel_shape_and_rate_reach_the_planned_video(tmp_path, colour_range):
    source = write_video(
        tmp_path / "in.mp4",
        scenes(3),
        codec="libx264",
        fps="30000/1001",
        color_range=colour_range,
        colorspace=BT709,
        color_primaries=BT709,
        color_trc=BT709,
        sample_aspect_ratio=Fraction(4, 3),
    ).rename(tmp_path / "a: b.mp4")
    encode(source, encoded := tmp_path / "encoded.mj2")
    Video(encoded).save(planned := tmp_path / "planned.mj2", [3, 3, 3])
    for path in encoded, planned:
        frame = next(played(path))
        assert (frame.color_range, frame.colorspace) == (colour_range, BT709)
        with av.open(str(path)) as container:
            stream = container.streams.video[0]
            assert stream.sample_aspect_ratio == Fraction(4, 3)
            assert stream.average_rate == Fraction(30000, 1001)


@pytest.mark.parametrize(("layout", "codec"), [("nv12", "rawvideo"), ("yuv444p", "ffv1")])
def test_full_range_survives_a_change_of_layout(tmp_path, layout, codec):
    source = write_video(tmp_path / "in.mkv", scenes(1), layout, codec=codec, color_range=FULL)
    encode(source, out := tmp_path / "out.mj2")
    old, new = next(played(source)), next(played(out))
    assert old.color_range == new.color_range == FULL
    assert mse([old.to_ndarray(format="rgb24")], [new.to_ndarray(format="rgb24")]) < 4


def test_a_turned_video_stays_turned(tmp_path):
    data = write_video(tmp_path / "in.mov", scenes(1), "rgb24", codec="png").read_bytes()
    start = data.index(b"tkhd") + 44
    turn = struct.pack(">9i", 0, 1 << 16, 0, -(1 << 16), 0, 0, 0, 0, 1 << 30)
    (source := tmp_path / "turned.mov").write_bytes(data[:start] + turn + data[start + 36 :])
    encode(source, out := tmp_path / "out.mj2")
    assert next(played(out)).rotation == next(played(source)).rotation == -90


def test_the_file_has_the_structure_of_an_mj2(tmp_path):
    encode(write_video(tmp_path / "in.mkv", scenes(3)), out := tmp_path / "out.mj2")
    top = boxes(out.read_bytes())
    assert list(top) == ["jP  ", "ftyp", "mdat", "moov"]
    assert top["ftyp"][:4] == top["ftyp"][8:] == b"mjp2"
    assert top["mdat"] == b"".join(samples(out))
    media = boxes(boxes(boxes(top["moov"])["trak"])["mdia"])
    assert list(media) == ["mdhd", "hdlr", "minf"]
    entry = boxes(boxes(boxes(media["minf"])["stbl"])["stsd"][8:])["mjp2"]
    header = boxes(entry[78:])["jp2h"]
    assert boxes(header)["colr"] == b"\1\0\0" + (18).to_bytes(4)  # sYCC

    slopes = set()
    for sample in samples(out):
        record = open_to_rewrite(boxes(sample)["jp2c"]).record
        slopes.add(record.slopes)
    assert [len(each) for each in slopes] == [24]

    # The header box and a sample are what a JP2 file holds.
    validator = pytest.importorskip("jpylyzer.boxvalidator")
    jp2 = out.read_bytes()[:12] + b"\0\0\0\x14ftypjp2 \0\0\0\0jp2 "
    jp2 += (len(header) + 8).to_bytes(4) + b"jp2h" + header + sample
    settings = {"validationFormat": "jp2", "verboseFlag": False, "nullxmlFlag": False}
    assert (
        validator.BoxValidator(settings | {"packetmarkersFlag": False}, "JP2", jp2)
        .validate()
        .isValid
    )


def test_an_index_beyond_four_gigabytes(tmp_path):
    """The file is sparse: only its last frame and its index are written."""
    encode(write_video(tmp_path / "in.mkv", scenes(1)), small := tmp_path / "small.mj2")
    (sample,) = samples(small)
    sizes = [1 << 29] * 9 + [len(sample)]
    head = small.read_bytes().partition(b"mdat")[0] + b"mdat" + (16 + sum(sizes)).to_bytes(8)
    with (large := tmp_path / "large.mj2").open("wb") as file:
        file.write(head)
        file.seek(sum(sizes[:-1]), io.SEEK_CUR)
        file.write(sample + writer._movie(Video(small)._frames.track(Fraction(1)), sizes))
    assert Video(large)[9] == sample[8:]


def test_a_folder_is_taken_in_natural_order(tmp_path):
    pictures = list(scenes(12, 32, 24))[::4]
    folder = save_frames(tmp_path / "frames", pictures, ["f2.png", "F9.PNG", "f10.png"])
    (folder / ".DS_Store").write_bytes(b"x")
    (folder / "notes.txt").write_text("x")
    with pytest.warns(UserWarning, match="notes.txt"):
        encode(folder, out := tmp_path / "out.mj2", fps="12.5")
    assert Video(out).fps == 12.5
    for picture, frame in zip(pictures, played(out), strict=True):
        assert mse([picture], [frame.to_ndarray()]) < 1.5


def test_an_odd_frame_in_a_folder_is_named_and_nothing_is_left(tmp_path):
    pictures = [*scenes(1, 32, 24), *scenes(1, 30, 24)]
    folder = save_frames(tmp_path / "frames", pictures, ["1.png", "2.png"])
    with pytest.raises(jp2kit.FormatError, match=r"2\.png is 30x24x3 .* 1\.png is 32x24x3"):
        encode(folder, tmp_path / "out.mj2")
    (folder / "2.png").write_bytes(b"")
    with pytest.raises(jp2kit.FormatError, match=r"2\.png: the file is empty"):
        encode(folder, tmp_path / "out.mj2")
    assert list(tmp_path.iterdir()) == [folder]


def test_a_varying_frame_rate_is_kept(tmp_path):
    with av.open(str(source := tmp_path / "in.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25, width=16, height=16)
        for picture, time in zip(scenes(4, 16, 16), [0, 1, 2, 40], strict=True):
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
            frame.pts = time
            container.mux(stream.encode(frame))
    encode(source, out := tmp_path / "out.mj2")
    assert [each.time for each in played(out)] == pytest.approx([0, 0.04, 0.08, 1.6])
    assert 4 / Video(out).fps == pytest.approx(41 / 25, rel=0.01)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (np.arange(50) / 25, (25, False)),
        (np.arange(50) / 10, (10, False)),  # even, but not as stated
        ([0, 0.04, 0.08, 0.96], (4, True)),
        ([5, 5.04, 0, 0.04], (25, False)),  # joined recordings
        ([0] * 9, (25, False)),
        ([], (25, False)),
    ],
)
def test_the_times_of_frames_overrule_the_stated_rate(times, expected):
    timing = Timing.of_starts(times, Fraction(25))
    assert (timing.fps, not timing.is_even) == expected


def test_memory_does_not_grow_with_length(tmp_path):
    def peak_and_size(count):
        noise = np.random.default_rng(1).integers(0, 256, (64, 96, 3), np.uint8)
        source = write_video(tmp_path / f"{count}.mkv", [noise] * count)
        tracemalloc.start()
        encode(source, out := tmp_path / f"{count}.mj2", threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([peak, out.stat().st_size])

    short, long = peak_and_size(4), peak_and_size(30)
    more_memory, more_bytes = long - short
    assert more_memory < more_bytes / 2


def test_threads_do_not_change_the_bytes(tmp_path):
    source, done = write_video(tmp_path / "in.mkv", scenes(6)), []
    encode(source, one := tmp_path / "1.mj2", threads=1)
    encode(source, three := tmp_path / "3.mj2", threads=3, progress=lambda *at: done.append(at))
    assert one.read_bytes() == three.read_bytes()
    assert done == [(frame + 1, 6) for frame in range(6)]


def test_only_other_formats_need_pyav(tmp_path, monkeypatch):
    source = write_video(tmp_path / "in.mkv", scenes(1))
    folder = save_frames(tmp_path / "frames", scenes(1), ["1.png"])
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(jp2kit.UnsupportedError, match=r"pip install 'jp2kit\[video\]'"):
        encode(source, tmp_path / "out.mj2")
    encode(folder, out := tmp_path / "out.mj2")
    assert len(Video(out).table()) == 1


def test_subtitles_are_left_out_with_a_warning(tmp_path):
    (text := tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:00:00,040\nHello\n")
    with av.open(str(text)) as subtitles, av.open(str(tmp_path / "in.mkv"), "w") as container:
        video = container.add_stream("mpeg4", rate=25, width=48, height=32)
        line = next(subtitles.demux())
        line.stream = container.add_stream_from_template(subtitles.streams[0])
        container.mux([line, *video.encode(av.VideoFrame(48, 32)), *video.encode()])
    with pytest.warns(UserWarning, match="the subtitles are left out"):
        encode(tmp_path / "in.mkv", tmp_path / "out.mj2")
