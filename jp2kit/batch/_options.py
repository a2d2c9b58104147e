"""From an operation's name and options to a task: their checks, and their form in the report."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jp2kit._metadata import Georeference, Metadata, changed
from jp2kit._util import HT_FORMATS, collecting_warnings, merge_ranges, option_name, whole_number
from jp2kit.batch import _operations
from jp2kit.batch._call import Call
from jp2kit.batch._display import DISPLAY_OPTIONS, choose_decoding
from jp2kit.batch._formats import CONVERTED_SUFFIXES, format_of, repacked_format
from jp2kit.batch._task import Facts, Task
from jp2kit.codec.cuts import check_series
from jp2kit.codec.decode import decode
from jp2kit.codec.encode import MOST_BITS, encode, join_layout
from jp2kit.codec.headers import Lost
from jp2kit.codec.rewrite import repack, trim
from jp2kit.errors import FormatError
from jp2kit.masters import verify
from jp2kit.visual import visual_model

Options = dict[str, Any]


class Operation(NamedTuple):
    function: Callable[..., Any]  # the public function, whose keyword options it takes
    work: Callable[..., Facts]
    # The options that a fingerprint always lists, in this order. Stored reports depend on it, so
    # nothing may be added here. Any other option is listed only when it is given.
    recorded: str


OPERATIONS = {
    "decode": Operation(
        decode, _operations.decode_file, "region reduce layers visually_lossless strict"
    ),
    "encode": Operation(
        encode,
        _operations.encode_file,
        "format psnr bpp max_bytes slopes visually_lossless lossless reversible precision levels "
        "block tile precincts progression markers",
    ),
    "trim": Operation(
        trim, _operations.trim_file, "verify visually_lossless max_bytes psnr layers reduce"
    ),
    "repack": Operation(
        repack, _operations.repack_file, "verify progression precincts layer_psnr markers"
    ),
    "verify": Operation(verify, _operations.verify_file, ""),
}
_RECORDED_AS = {("trim", "visually_lossless"): "model", ("trim", "max_bytes"): "cap"}

_NOT_FOR_FILES = {"out", "threads", "progress"}
_TRIM_TARGETS = ("visually_lossless", "max_bytes", "psnr", "layers", "reduce", "metadata")
# Whether these are valid depends on each picture's channels.
_ABOUT_CHANNELS = {
    *("precision", "subsampling", "colorspace", "has_alpha", "premultiplied"),
    *("color_transform", "icc_profile", "metadata"),
}
_OVERRIDE_LAYOUT = ("levels", "block", "tile", "precincts", "progression", "markers")
_TRIAL_SIDE = 16
_TRIAL_SIZE_FACTOR = 1 << 30


def make_task(name: str, call: Call, options: Options, *, check_values: bool = False) -> Task:
    """Without `check_values`, a wrong value is found only by the work, and fails each file."""
    defaults = _defaults(name)
    for unknown in sorted(options.keys() - defaults.keys()):
        known = f"it takes {', '.join(defaults)}" if defaults else "it takes none"
        raise TypeError(f"{name} has no option {unknown!r}: {known}")
    # An iterator would be used up by the first file.
    options = {key: list(it) if isinstance(it, Iterator) else it for key, it in options.items()}
    coder = options.get("high_throughput")
    if coder not in (None, False, True):
        raise TypeError(f"high_throughput must be True, False or None, not {coder!r}")
    against = _check_against(options.pop("against", None))
    suffix, renamed, work = None, {}, OPERATIONS[name].work
    if name == "decode":
        options["lost"] = _check_lost(options.get("lost"), call)
        output = call.output_name(".tif")
        work = choose_decoding(output, options)
        suffix = str(output).removeprefix("*")
    elif name == "encode":
        output = call.output_name(".jph" if coder else ".jp2")
        options["format"], suffix = format_of(output, coder), str(output).removeprefix("*")
        # The fingerprint lists the option only where it makes a difference.
        options["high_throughput"] = (coder and options["format"] not in HT_FORMATS) or None
        options["verify"] = options.get("verify") or None
        if options.get("layout") is not None:
            given = {key: options.pop(key, None) for key in _OVERRIDE_LAYOUT}
            options["layout"] = join_layout(options["layout"], **given)
    elif name == "repack":
        named = repacked_format(call, coder)
        work = partial(work, named=named, is_asked_for=call.format is not None)
        suffix = None if call.format is None else str(call.output_name("")).removeprefix("*")
        renamed = {} if coder is None else CONVERTED_SUFFIXES[coder]
    elif call.format is not None:
        raise TypeError(f"{name} has no option 'format': only decode, encode and repack choose one")
    if check_values:
        _check_values(name, options)
    if name == "trim" and not _has_trim_target(options):
        *most, last = map(option_name, _TRIM_TARGETS)
        raise ValueError(f"give a target: {', '.join(most)} or {last}")
    settings = _settings(name, options | {"format": suffix} if name == "repack" else options)
    return Task(
        name,
        partial(work, **options),
        settings,
        suffix if call.is_many else None,
        takes_any_picture=name == "encode",
        against=against,
        renamed=renamed,
    )


def _check_against(against: object) -> str | None:
    if not isinstance(against, str | os.PathLike | None):
        raise TypeError(f"against must name a file or a folder, not {type(against).__name__}")
    if against == "":
        raise ValueError(f'{option_name("against")} is an empty name; the current folder is "."')
    return None if against is None else os.fsdecode(against)


def _check_lost(lost: Lost | None, call: Call) -> list[tuple[int, int]] | None:
    ranges = merge_ranges(() if lost is None else lost, sys.maxsize)
    if ranges and call.is_many:
        raise ValueError(f"{option_name('lost')} names the bytes of one file, so give only one")
    return ranges or None


def _defaults(name: str) -> Options:
    """Return every option that an operation takes, with its default."""
    parameters = inspect.signature(OPERATIONS[name].function).parameters.values()
    defaults = {
        each.name: each.default
        for each in parameters
        if each.kind == each.KEYWORD_ONLY and each.name not in _NOT_FOR_FILES
    }
    if name == "decode":
        return defaults | dict.fromkeys(DISPLAY_OPTIONS)
    return defaults | {"verify": False} if name in ("encode", "trim", "repack") else defaults


def _has_trim_target(options: Options) -> bool:
    has_limit = any(
        options.get(key) is not None for key in ("max_bytes", "psnr", "layers", "metadata")
    )
    return has_limit or bool(options.get("visually_lossless") or options.get("reduce"))


def _check_values(name: str, options: Options) -> None:
    """Have the operation's own function check the options, without giving it a file."""
    options = {
        key: value
        for key, value in options.items()
        if key not in ("verify", "lost", *DISPLAY_OPTIONS)
    }
    if name == "encode":
        _try_encoding(options)
        return
    # Each of the others checks its options before it reads, and then rejects the empty source.
    with suppress(FormatError):
        OPERATIONS[name].function(b"", **options)


def _try_encoding(options: Options) -> None:
    """Encode a tiny blank picture, leaving out what could be wrong for that picture alone."""
    if options.get("precision") is not None:
        for bits in _as_list(options["precision"]):
            whole_number("precision", bits, 1, MOST_BITS)
    changed(Metadata(), options.get("metadata"))
    trial = {
        key: it for key, it in options.items() if key not in _ABOUT_CHANNELS and it is not None
    }
    # The sizes are enlarged, so that the headers fit. Which options they contradict is unchanged.
    for key in trial.keys() & {"bpp", "max_bytes"}:
        trial[key] = [each * _TRIAL_SIZE_FACTOR for each in check_series(key, trial[key])]
    if "ratio" in trial:
        ratios = check_series("ratio", trial["ratio"], falling=True)
        trial["ratio"] = [each / _TRIAL_SIZE_FACTOR for each in ratios]
    with collecting_warnings([]):
        encode(np.zeros((_TRIAL_SIDE, _TRIAL_SIDE), np.uint8), threads=1, **trial)


def _settings(name: str, options: Options) -> str:
    """Return the options as text that is the same from Python and from the command line."""
    defaults = {key: _as_parsed(name, key, value) for key, value in _defaults(name).items()}
    values = defaults | {key: _as_parsed(name, key, value) for key, value in options.items()}
    keys = OPERATIONS[name].recorded.split()
    # An empty `xml` leaves out the input's XML, so an option counts even at its default.
    keys += sorted(key for key in options if key not in keys and options[key] is not None)
    return repr({_RECORDED_AS.get((name, key), key): values[key] for key in keys})


def _as_parsed(name: str, key: str, value: Any) -> Any:
    """Return a value in the types that the command line parses it into."""
    value = _plain(value)
    if key in ("visually_lossless", "perceptual"):
        return visual_model(value, key) or False
    if (name, key) == ("encode", "progression") and value is None:
        return "LRCP"
    if value is None:
        return None
    if (name, key) == ("encode", "markers"):
        return value or ()
    if key == "region":
        return tuple(value)
    if key in ("psnr", "bpp", "ratio", "slopes", "layer_psnr", "max_bytes"):
        series = [int(each) if key == "max_bytes" else float(each) for each in _as_list(value)]
        return series[0] if name == "trim" else series
    return value


def _plain(value: Any) -> Any:
    """Turn NumPy's values into Python's, and any collection into a list."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Metadata | Georeference):  # whose reprs leave out the bytes
        return type(value).__name__, _plain(vars(value))
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in sorted(value.items())}
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, str | bytes) or not hasattr(value, "__iter__"):
        return value
    items = [_plain(each) for each in value]
    return sorted(items) if isinstance(value, set | frozenset) else items


def _as_list(value: Any) -> list[Any]:
    value = _plain(value)
    return value if isinstance(value, list) else [value]
