"""Takes the sound of a video file, to go with its frames into an MJ2 or an MP4."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jp2kit.codec.sources import open_source
from jp2kit.errors import FormatError, Jp2kitError, UnsupportedError, warn
from jp2kit.video.mj2 import SoundTrack, Timing, read_sound_tracks
from jp2kit.video.sources import ffmpeg

if TYPE_CHECKING:
    from av import AudioFrame, AudioStream
    from av.container import InputContainer, OutputContainer

SOUND_LOST = "the sound is left out"
_USUAL_RATE, _LEAST_RATE = 64_000, 12_000  # of AAC, in bits a second for each channel
_INDEX_RATE, _ENCODER_MARGIN = 2500, 0.9  # the index's bits a second; AAC overshoots its rate
_AAC_SAMPLE_RATES = {8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000}
# FFmpeg's usual layout for each number of channels.
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "4.0", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
# Others that its AAC encoder takes. In the usual ones their channels would be mixed or dropped.
_OTHER_AAC_LAYOUTS = {"2.1", "3.0(back)", "3.1", "quad", "quad(side)", "4.1", "6.0", "hexagonal"}
_OTHER_AAC_LAYOUTS |= {"7.0", "7.1(wide)", "octagonal"}
_PCM = {"u8": "pcm_s16be", "s16": "pcm_s16be", "s32": "pcm_s32be", "flt": "pcm_f32be"}
# Pads or trims the start to time 0, and then any gap or overlap of over 20 ms.
_ALIGNING = "async=1:first_pts=0:min_hard_comp=0.02"
_CONVERTING = "sample_fmts={}:channel_layouts={}:sample_rates={}"
_FORM_CHANGES = "the sound's channels or sample rate change, and all of it is given the first's"
_SET_BACK_SECONDS, _MOST_LAG_SECONDS = 0.5, 0.02


class SoundSource(NamedTuple):
    """A file that has sound."""

    path: Path
    origin: float | None  # the time in it of the first frame; None if the sound cannot follow
    shifts: Sequence[float] = ()  # added to the frames' times after each join of recordings
    is_retimed: bool = False  # the frames were given another rate

    def against(self, own: Timing, new: Timing) -> "SoundSource":
        """Note whether the frames, which had their `own` times, keep them in the `new` ones."""
        return self._replace(
            is_retimed=bool(abs(own.starts - new.starts).max() > _MOST_LAG_SECONDS)
        )


@contextmanager
def open_sound(
    source: SoundSource | None, *, most_bytes: float | None = None, seconds: float = 0
) -> Iterator[list[SoundTrack]]:
    """Yield the tracks, edited to start with the first frame, or warn and yield none.

    They are copied if that is possible within `most_bytes`, for a video of so many `seconds`.
    """
    if source is None:
        yield []
        return
    with tempfile.TemporaryDirectory(prefix="jp2kit-") as folder:
        try:
            tracks = _tracks(source, Path(folder, "sound.mov"), most_bytes, seconds)
        except Jp2kitError as error:
            warn(f"{SOUND_LOST}: {error}", UserWarning)
            tracks = []
        yield tracks


def _tracks(
    source: SoundSource, spare: Path, most_bytes: float | None, seconds: float
) -> list[SoundTrack]:
    def fits(tracks: list[SoundTrack]) -> bool:
        return most_bytes is None or sum(each.size for each in tracks) <= most_bytes

    if source.is_retimed:
        raise UnsupportedError("it would not be in step with the new frame rate")
    if source.origin is None:
        raise UnsupportedError("it would not be in step with the edited frames")
    with suppress(FormatError):  # FFmpeg may still make sense of it
        if stored := read_sound_tracks(open_source(source.path)):
            moved = [each.starting_at(source.origin) for each in stored]
            if fits(audible := [each for each in moved if each.edits]):
                return audible
    most_rate = None if most_bytes is None else 8 * most_bytes / seconds
    change = _convert(source, spare, most_rate)
    if not (tracks := read_sound_tracks(open_source(spare))):
        raise UnsupportedError("FFmpeg cannot decode it")
    if most_bytes and not fits(tracks):  # it outlasts the frames, or the encoder overshot
        longest, size = max(each.seconds for each in tracks), sum(each.size for each in tracks)
        most_rate = 8 * most_bytes * min(1 / longest, most_bytes / size / seconds)
        change = _convert(source, spare := spare.with_stem("smaller"), most_rate)
        tracks = read_sound_tracks(open_source(spare)) or tracks
    if not fits(tracks):
        raise UnsupportedError("the rate has no room for it")
    if change:
        warn(change, UserWarning)
    return tracks


def _convert(source: SoundSource, out: Path, most_rate: float | None) -> str | None:
    """Write the sound alone as a MOV, and say what that loses. PCM stays PCM if there is room."""
    ffmpeg.require_av("converting it")
    import av

    with ffmpeg.open_stream(source.path) as (container, _), av.open(str(out), "w", "mov") as target:
        streams = list(container.streams.audio)
        if not streams or not all(each.codec_context and each.channels for each in streams):
            raise UnsupportedError("FFmpeg cannot decode it")
        rate, channels = _USUAL_RATE, sum(each.channels for each in streams)
        if most_rate is not None:
            room = _ENCODER_MARGIN * (most_rate - _INDEX_RATE * len(streams))
            if (rate := min(rate, int(room / channels))) < _LEAST_RATE:
                raise UnsupportedError("the rate has no room for it")
        is_pcm = most_rate is None and all(
            each.codec_context.name.startswith("pcm_") and each.format.packed.name in _PCM
            for each in streams
        )
        writer = SoundWriter(streams, target, rate=None if is_pcm else rate)
        writer.write(container, source.origin or 0, source.shifts)
    return (
        None
        if is_pcm
        else f"the sound is encoded again, as AAC of {rate * channels // 1000} kbit/s"
    )


class SoundWriter:
    """Adds a stream to `target` for each of these: AAC of `rate` for each channel, or else PCM."""

    def __init__(
        self,
        streams: "list[AudioStream]",
        target: "OutputContainer",
        *,
        rate: int | None = _USUAL_RATE,
    ) -> None:
        # Checked first, since a stream that has been added cannot be taken out again.
        for each in streams:
            if not each.codec_context or not each.channels:
                raise UnsupportedError("FFmpeg cannot decode it")
            if rate and each.channels not in _LAYOUTS:
                raise UnsupportedError(f"AAC has no layout for {each.channels} channels")
        self._encoders = {each.index: _Encoder(each, target, rate) for each in streams}

    def write(
        self, container: "InputContainer", origin: float = 0, shifts: Sequence[float] = ()
    ) -> None:
        """Encode all their sound. `container` is their file, at its start."""
        import av

        for packet in container.demux(audio=tuple(range(len(self._encoders)))):
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                warn("parts of the sound are damaged, and are left silent", UserWarning)
                continue
            for frame in frames:
                assert isinstance(frame, av.AudioFrame)
                self._encoders[packet.stream.index].add(frame, origin, shifts)
        for each in self._encoders.values():
            each.finish()


class _Form(NamedTuple):
    format: str
    layout: str
    rate: int


class _Encoder:
    """Encodes one stream, so that each sample keeps its time."""

    def __init__(self, source: "AudioStream", target: "OutputContainer", rate: int | None) -> None:
        import av

        layout = source.layout.name
        if rate is None:
            codec, samples = _PCM[source.format.packed.name], source.rate
            is_kept = not layout.endswith(" channels")  # which is a number without a layout
        else:
            codec, samples = "aac", source.rate if source.rate in _AAC_SAMPLE_RATES else 48_000
            is_kept = layout in _OTHER_AAC_LAYOUTS
        usual = _LAYOUTS.get(source.channels, layout)
        stream = target.add_stream(codec, samples, layout=layout if is_kept else usual)
        assert isinstance(stream, av.AudioStream)
        stream.disposition = source.disposition  # which track is played by default
        if source.language:
            stream.metadata["language"] = source.language
        if rate:
            stream.bit_rate = rate * source.channels
        self._stream, self._target = stream, target
        self._graph: av.filter.Graph | None = None
        self._form: _Form | None = None
        self._first_form: _Form | None = None
        self._graph_origin, self._samples = 0.0, 0  # the time that is its 0; the samples written
        self._shift = 0.0  # added to each time
        self._joins = 0  # how many of the frames' shifts have been passed
        self._end: float | None = None  # of the last frame

    def add(self, frame: "AudioFrame", origin: float, shifts: Sequence[float]) -> None:

        start = (self._end or 0) if frame.time is None else frame.time - origin + self._shift
        if self._end is not None and abs(start - self._end) > _MOST_LAG_SECONDS:
            shift = self._shift_after(start - self._end, shifts)
            start, self._shift = start + shift - self._shift, shift
        self._end = start + frame.samples / frame.rate
        if (form := _Form(frame.format.name, frame.layout.name, frame.rate)) != self._form:
            self._start_graph(form)
        frame.pts = round((start - self._graph_origin) * frame.rate)
        frame.time_base = Fraction(1, frame.rate)
        self._push(frame)

    def _start_graph(self, form: _Form) -> None:
        """A graph takes one form of frames, and broadcasts change theirs between programmes."""
        import av

        graph = av.filter.Graph()
        source = graph.add_abuffer(
            format=form.format,
            layout=form.layout,
            sample_rate=form.rate,
            time_base=Fraction(1, form.rate),
        )
        nodes = [source, graph.add("aresample", _ALIGNING)]
        if first := self._first_form:
            warn(_FORM_CHANGES, UserWarning)
            self._push(None)
            self._graph_origin = self._samples / first.rate
            nodes.append(graph.add("aformat", _CONVERTING.format(*first)))
        graph.link_nodes(*nodes, graph.add("abuffersink")).configure()
        self._graph, self._form, self._first_form = graph, form, first or form

    def _shift_after(self, jump: float, shifts: Sequence[float]) -> float:
        """Move the sound of a joined recording as its frames were moved. A pause stays."""
        seamless = self._shift - jump
        choices = [self._shift, *shifts[self._joins :]]
        nearest = min(range(len(choices)), key=lambda at: abs(choices[at] - seamless))
        self._joins += nearest
        return choices[nearest] if nearest or jump > -_SET_BACK_SECONDS else seamless

    def finish(self) -> None:
        if self._graph:
            self._push(None)
        self._target.mux(self._stream.encode())

    def _push(self, frame: "AudioFrame | None") -> None:
        import av

        assert self._graph
        self._graph.push(frame)
        with suppress(BlockingIOError, EOFError):
            while isinstance(aligned := self._graph.pull(), av.AudioFrame):
                aligned.pts, aligned.time_base = self._samples, Fraction(1, aligned.rate)
                self._samples += aligned.samples
                self._target.mux(self._stream.encode(aligned))
