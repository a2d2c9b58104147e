"""Pairs JPEG 2000 files with their masters, which have the same paths but for the suffixes."""

import errno
import os
import unicodedata
from collections import defaultdict
from pathlib import Path

from jp2kit._util import JPEG2000_SUFFIXES, PICTURE_SUFFIXES, option_name
from jp2kit.batch._call import Call
from jp2kit.batch._listing import Pair, find_pictures
from jp2kit.errors import FormatError

# A run on a folder passes over these pictures, so a proof of the folder must show that it has.
_RARE_SUFFIXES = (
    *(".dib", ".exr", ".fits", ".heic", ".heif", ".jxl", ".pam", ".pfm", ".psb", ".psd", ".ras"),
    ".sgi",
)
_SUFFIXES = (*PICTURE_SUFFIXES, *_RARE_SUFFIXES)


def with_masters(pairs: list[Pair], call: Call, against: str) -> list[Pair]:
    """Give each file its master, or an error.

    Where one folder is verified, a master that has no file is an error too.
    """
    folder = Path(against)
    if not folder.is_dir():
        if not folder.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), against)
        if len(pairs) > 1:
            raise ValueError(
                f"{option_name('against')} must be a folder, since there are many files"
            )
        return [pair._replace(master=folder) for pair in pairs]
    found = find_pictures(folder, _SUFFIXES)
    masters = _by_name(found, {os.path.realpath(pair.source) for pair in pairs})
    paired = [pair if pair.error else _paired(pair, masters, folder) for pair in pairs]
    paired += [each for each in found if each.error]
    if len(call.sources) == 1 and os.path.isdir(call.sources[0]):  # noqa: PTH112
        names = {_name_of(pair.place) for pair in pairs if pair.place}
        missing = f"this master has no JPEG 2000 file in {call.sources[0]}"
        paired += [
            Pair(each, None, missing)
            for name, some in masters.items()
            if name not in names
            for each in some
        ]
    return paired


def find_master(source: str, folder: str) -> str:
    masters = _by_name(find_pictures(Path(folder), _SUFFIXES), {os.path.realpath(source)})
    pair = _paired(Pair(Path(source), None), masters, Path(folder))
    if pair.error:
        raise FormatError(pair.error)
    return str(pair.master)


def _name_of(place: Path) -> str:
    """What follows the last dot of "1.2.840.5" is part of the name."""
    stem = place.with_suffix("") if place.suffix.lower() in _SUFFIXES else place
    return unicodedata.normalize("NFC", str(stem))


def _by_name(found: list[Pair], verified: set[str]) -> dict[str, list[Path]]:
    """A file that is being verified is nobody's master, though it may lie among them."""
    masters = defaultdict(list)
    for each in found:
        if each.place and os.path.realpath(each.source) not in verified:
            masters[_name_of(each.place)].append(each.source)
    return dict(masters)


def _paired(pair: Pair, masters: dict[str, list[Path]], folder: Path) -> Pair:
    name = _name_of(pair.place or Path(pair.source.name))
    found = masters.get(name, [])
    # Beside a master in another format, JPEG 2000 of the same name is another derivative,
    # and a rare format is a working file.
    for lesser in (_RARE_SUFFIXES, JPEG2000_SUFFIXES):
        found = [each for each in found if each.suffix.lower() not in lesser] or found
    if not found:
        return pair._replace(error=f"{folder} has no master named {name}")
    if len(found) > 1:
        names = " or ".join(each.name for each in found)
        return pair._replace(error=f"its master could be {names}: verify it against one of them")
    return pair._replace(master=found[0])
