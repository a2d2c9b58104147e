"""Makes and reads videos with FFmpeg, which shares no code with jp2kit."""

import struct
from fractions import Fraction

import av
import numpy as np


def planes_of(frame):
    """Y, U and V, or R, G and B, as they are stored."""
    if frame.format.is_rgb and not frame.format.is_planar:
        return list(np.moveaxis(frame.to_ndarray(), 2, 0))
    dtype = np.uint8 if frame.format.components[0].bits <= 8 else np.uint16
    planes = [frame.planes[each.plane] for each in frame.format.components]
    return [np.frombuffer(each, dtype).reshape(each.height, -1)[:, : each.width] for each in planes]


def played(path):
    """Yield each frame as FFmpeg decodes it."""
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        stream.thread_count = 1
        yield from container.decode(stream)


def samples(path, **streams):
    """Each frame's bytes, or each packet's of other `streams`, as FFmpeg finds them."""
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(streams or {"video": 0}) if packet.size]


def mse(planes, others, precision=8):
    """Over the samples of all planes, in 8-bit units."""
    differences = [
        np.subtract(one, other, dtype=float).ravel()
        for one, other in zip(planes, others, strict=True)
    ]
    total = sum(np.square(each).sum() for each in differences)
    return total / sum(map(len, differences)) * (255 / (2**precision - 1)) ** 2


def scenes(count, width=96, height=64):
    """RGB frames of a drifting texture, whose contrast changes from shot to shot."""
    random = np.random.default_rng(5)
    noise = random.normal(size=(height + 4, width + count + 4, 1))
    texture = sum(noise[y : y + height, x : x + width + count] for y in range(4) for x in range(4))
    ramp = np.linspace([40, 90, 200], [210, 140, 60], width)
    for frame in range(count):
        contrast = (2, 12, 5)[frame // 4 % 3]
        yield np.clip(ramp + contrast * texture[:, frame : frame + width], 0, 255).astype(np.uint8)


def write_video(path, pictures, layout="yuv420p", fps=25, codec="ffv1", **settings):
    """`settings` are those of the codec, such as `color_range`."""
    pictures = list(pictures)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=Fraction(fps))
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt = layout
        for name, value in settings.items():
            setattr(stream.codec_context, name, value)
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
    return path


def mux(path, codestreams, size, layout="rgb24", fps=25, matrix=2, **options):
    """Put ready-made frames into the container that the name asks for."""
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream("jpeg2000", rate=fps)
        stream.width, stream.height = size
        stream.pix_fmt, stream.codec_context.colorspace = layout, matrix
        for number, codestream in enumerate(codestreams):
            packet = av.Packet(codestream)
            packet.stream, packet.time_base, packet.is_keyframe = stream, 1 / Fraction(fps), True
            packet.pts = packet.dts = number
            packet.duration = 1
            container.mux(packet)
    return path


def remux(source, path, **options):
    """Copy a video into the container that the name asks for."""
    with av.open(str(source)) as old, av.open(str(path), "w", options=options) as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in old.demux(video=0):
            if packet.size:
                packet.stream = stream
                new.mux(packet)
    return path


def set_matrix(path, linear, header=b"tkhd"):
    """Give a MOV or MP4 file's track, or its movie, the matrix with these a, b, c and d."""
    data, (a, b, c, d) = path.read_bytes(), (round(each * 65536) for each in linear)
    start = data.rindex(header) + (44 if header == b"tkhd" else 40)
    matrix = struct.pack(">9i", a, b, 0, c, d, 0, 0, 0, 1 << 30)
    path.write_bytes(data[:start] + matrix + data[start + 36 :])
    return path


def as_shown(pixels, linear):
    """Move each pixel as a matrix of quarter turns and mirrors does (ISO/IEC 14496-12, 6.2.2)."""
    (a, b, c, d), (y, x) = linear, np.indices(pixels.shape[:2])
    across, down = a * x + c * y, b * x + d * y
    shown = np.empty((np.ptp(down) + 1, np.ptp(across) + 1, *pixels.shape[2:]), pixels.dtype)
    shown[down - down.min(), across - across.min()] = pixels
    return shown


def add_box(path, new, after, within):
    """Insert a box after the last of one kind, and lengthen the boxes that hold it."""
    data = bytearray(path.read_bytes())
    for kind in within:
        at = data.rindex(kind) - 4
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + len(new)).to_bytes(4)
    at = data.rindex(after) - 4
    end = at + int.from_bytes(data[at : at + 4])
    path.write_bytes(data[:end] + new + data[end:])
    return path


def write_timed(path, milliseconds, codec="ffv1"):
    """A video whose frames start at these times. Its last frame lasts 40 ms."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25, width=48, height=32)
        stream.pix_fmt, stream.codec_context.time_base = "yuv420p", Fraction(1, 1000)
        for picture, time in zip(scenes(len(milliseconds), 48, 32), milliseconds, strict=True):
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
            frame.pts, frame.time_base = int(time), Fraction(1, 1000)
            for packet in stream.encode(frame):
                packet.duration = 40
                container.mux(packet)
        container.mux(stream.encode())
    return path


def times_of(path):
    """When FFmpeg shows each frame."""
    return np.array([each.time for each in played(path)])
