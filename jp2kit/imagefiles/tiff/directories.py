"""Finds the picture among a TIFF's directories, which may be thumbnails, masks or other pages."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from tifffile import FILETYPE, PHOTOMETRIC, TiffFile, TiffFileError, TiffPage

from jp2kit.errors import FormatError, warn
from jp2kit.imagefiles.losses import warn_of_other_pictures
from jp2kit.imagefiles.omissions import note_omission
from jp2kit.imagefiles.tiff.tags import integer, integers

# A directory that does not call itself reduced is taken for a thumbnail only up to this size.
_LARGEST_THUMBNAIL = 512


class _Directory(NamedTuple):
    page: TiffPage
    parent: TiffPage | None = None  # of a SubIFD

    @property
    def area(self) -> int:
        return self.page.imagewidth * self.page.imagelength

    @property
    def is_mask(self) -> bool:
        is_flagged = bool(self.page.subfiletype & FILETYPE.MASK)
        return is_flagged or self.page.photometric == PHOTOMETRIC.MASK


def find_picture(tiff: TiffFile) -> tuple[TiffPage, int]:
    """Return the first picture at its full size, and its orientation. Warn of any others."""
    found = [each for each in _walk(tiff) if each.area and each.page.dataoffsets]
    if not found:
        raise FormatError("the TIFF file has no directory with a picture")
    pictures = [each for each in found if not each.is_mask] or found
    largest = max(pictures, key=lambda each: each.area)
    full = [each for each in pictures if not each.page.is_reduced and not _is_level(each)]
    if not full or all(each.area < largest.area for each in full):
        # Some writers mark every page as reduced.
        full += [each for each in pictures if each.area == largest.area]

    chosen = full[0]
    if original := next((each for each in full[1:] if _is_thumbnail(chosen, each)), None):
        small, chosen = chosen.page, original
        if not _are_copies(full, chosen):
            note_omission("only one of its TIFF pages is read")
        warn(
            f"only the {chosen.page.imagewidth} x {chosen.page.imagelength} picture among "
            f"{len(full)} TIFF pages is read; the first, of {small.imagewidth} x "
            f"{small.imagelength}, is taken for its thumbnail",
            UserWarning,
        )
    elif len(full) > 1:
        warn_of_other_pictures(len(full), "TIFF pages", are_copies=_are_copies(full, chosen))
    elif (slices := _count_slices(tiff, chosen.page)) > 1:
        warn_of_other_pictures(slices, "slices of the TIFF stack")
    if len(pictures) < len(found):
        note_omission("its transparency mask is left out")
        warn(
            "the TIFF's transparency mask is left out; save it as an alpha channel to keep it",
            UserWarning,
        )
    # TIFF/EP and DNG give the orientation once, in the directory of the thumbnail.
    inherited = integer(chosen.parent, "Orientation") if chosen.parent else 1
    return chosen.page, integer(chosen.page, "Orientation", inherited)


def _walk(tiff: TiffFile) -> Iterator[_Directory]:
    seen: set[int] = set()
    for each in tiff.pages:
        # In the stacks of some microscopes, tifffile lets one page stand for all that are alike.
        if page := each.keyframe:
            seen.add(page.offset)
            yield _Directory(page)
            yield from _walk_below(page, seen)


def _walk_below(parent: TiffPage, seen: set[int]) -> Iterator[_Directory]:
    """A SubIFD may be listed by its parent, chained to the one before it, or both."""
    pending = integers(parent, "SubIFDs")[::-1]
    while pending:
        if not (offset := pending.pop()) or offset in seen:
            continue
        seen.add(offset)
        try:
            parent.parent.filehandle.seek(offset)
            page = TiffPage(parent.parent, index=(parent.index, len(seen)))
        except (OSError, TiffFileError, TypeError, ValueError):
            warn(f"the TIFF's SubIFD at byte {offset} is damaged, and is left out", UserWarning)
            continue
        yield _Directory(page, parent)
        yield from _walk_below(page, seen)
        pending.append(_next_offset(page))


def _next_offset(page: TiffPage) -> int:
    file, form = page.parent.filehandle, page.parent.tiff
    file.seek(page.offset)

    def number(size: int) -> int:
        return int.from_bytes(file.read(size), "little" if form.byteorder == "<" else "big")

    file.seek(page.offset + form.tagnosize + number(form.tagnosize) * form.tagsize)
    return number(form.offsetsize)


def _is_smaller_copy(small: TiffPage, large: TiffPage) -> bool:
    """Whether `small` has the shape of `large`, but for rounding, at no more than half its size."""
    cross = small.imagewidth * large.imagelength - small.imagelength * large.imagewidth
    is_smaller = 2 * small.imagewidth <= large.imagewidth + 1 and small.size < large.size
    return is_smaller and abs(cross) <= max(large.imagewidth, large.imagelength)


def _are_copies(pages: list[_Directory], chosen: _Directory) -> bool:
    """Whether the other pages look like thumbnails, or like the levels of a pyramid."""
    return all(
        _is_smaller_copy(each.page, chosen.page) and not _is_a_page(each.page)
        for each in pages
        if each is not chosen
    )


def _is_a_page(page: TiffPage) -> bool:
    return bool(page.subfiletype & FILETYPE.PAGE) or "PageNumber" in page.tags


def _is_level(directory: _Directory) -> bool:
    """Whether this is a level of a pyramid that does not call itself reduced."""
    return directory.parent is not None and _is_smaller_copy(directory.page, directory.parent)


def _is_thumbnail(first: _Directory, later: _Directory) -> bool:
    page = first.page
    if later.parent is page:
        return first.area < later.area
    is_small = max(page.imagewidth, page.imagelength) <= _LARGEST_THUMBNAIL
    return is_small and not _is_a_page(page) and _is_smaller_copy(page, later.page)


def _count_slices(tiff: TiffFile, page: TiffPage) -> int:
    """ImageJ, MetaMorph and tifffile can put a whole stack behind one directory.

    Tools that split or rearrange a stack copy its description, so that is believed only if the
    file has room for the slices. tifffile's own `series` would log each such mismatch.
    """
    count = 1
    with suppress(Exception):  # the picture is sound even if the description of the stack is not
        if page.is_stk:
            return int(page.tags["UIC2tag"].count)
        if page.is_imagej:
            count = int((tiff.imagej_metadata or {})["images"])
        elif page.shaped_description:
            count = int(math.prod(json.loads(page.shaped_description)["shape"]) // page.size)
    has_room = page.dataoffsets[0] + count * page.nbytes <= tiff.filehandle.size
    return page.imagedepth * count if count > 1 and has_room else page.imagedepth
