"""OpenJPEG, through glymur's binding.

glymur's own reader refuses mixed depths and subsampling, so this calls the library directly.
"""

import ctypes
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.errors import FormatError, UnsupportedError

_HOW_TO_INSTALL = (
    "install it with `apt install libopenjp2-7` (Debian, Ubuntu), `dnf install openjpeg2` "
    "(Fedora), `brew install openjpeg` (macOS) or `conda install openjpeg`"
)
_MESSAGE_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)
_OUT_OF_MEMORY = ("not enough memory", "cannot allocate", "exceeds system limits")


@contextmanager
def as_file(pieces: Iterable[bytes]) -> Iterator[Path]:
    """The binding reads only from files."""
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "codestream.j2k")).open("wb") as file:
            file.writelines(pieces)
        yield path


def decode_components(
    codestream: bytes | Path,
    *,
    area: Sequence[int] | None = None,
    reduce: int = 0,
    layers: int | None = None,
    high_throughput: bool = False,
) -> list[NDArray[Any]]:
    """Decode each component of a bare codestream, at its own size and in its narrowest dtype."""
    library = _load_library(high_throughput=high_throughput)
    complaints: list[str] = []
    on_error = _MESSAGE_HANDLER(
        lambda text, _: complaints.append(" ".join(text.decode(errors="replace").split()))
    )
    with ExitStack() as cleanup:
        path = (
            codestream
            if isinstance(codestream, Path)
            else cleanup.enter_context(as_file([codestream]))
        )
        stream = library.stream_create_default_file_stream(str(path), True)
        if not stream:
            raise OSError(f"OpenJPEG cannot open the temporary file {path}")
        cleanup.callback(library.stream_destroy, stream)
        codec = library.create_decompress(library.CODEC_J2K)
        cleanup.callback(library.destroy_codec, codec)

        parameters = library.set_default_decoder_parameters()
        parameters.cp_reduce, parameters.cp_layer = reduce, layers or 0
        try:
            library.set_error_handler(codec, on_error)
            library.setup_decoder(codec, parameters)
            image = library.read_header(stream, codec)
            cleanup.callback(library.image_destroy, image)
            # Without this, a reduced image with an offset can get a row or column too many.
            library.set_decode_area(codec, image, *area or ())
            library.decode(codec, stream, image)
            library.end_decompress(codec, stream)
        except library.OpenJPEGLibraryError:
            cause = complaints[0] if complaints else "it gives no reason"
            if any(words in cause.lower() for words in _OUT_OF_MEMORY):
                raise MemoryError(f"OpenJPEG ran out of memory: {cause}") from None
            raise FormatError(f"OpenJPEG cannot decode the codestream: {cause}") from None
        return [_copy_samples(each) for each in image.contents.comps[: image.contents.numcomps]]


def _load_library(*, high_throughput: bool) -> Any:
    with warnings.catch_warnings():
        # glymur warns at import of each library that it cannot load, even those unused here.
        warnings.simplefilter("ignore")
        from glymur.lib import openjp2

    needed = (2, 5) if high_throughput else (2, 4)
    version = openjp2.version()
    if tuple(int(part) for part in version.split(".")[:2]) < needed:
        task = "verifying HTJ2K" if high_throughput else "verifying"
        found = "none was found" if openjp2.OPENJP2 is None else f"this one is {version}"
        raise UnsupportedError(
            f"{task} needs OpenJPEG's library libopenjp2, {needed[0]}.{needed[1]} or later, "
            f"and {found}: {_HOW_TO_INSTALL}"
        )
    return openjp2


def _copy_samples(component: Any) -> NDArray[Any]:
    size = next(size for size in (1, 2, 4) if component.prec <= 8 * size)
    dtype = np.dtype(f"{'i' if component.sgnd else 'u'}{size}")
    shape = (component.h, component.w)
    if 0 in shape:
        return np.empty(shape, dtype)
    if not component.data:
        raise FormatError("OpenJPEG cannot decode the codestream: a component has no data")
    return np.ctypeslib.as_array(component.data, shape).astype(dtype)
