"""The picture that the demo works on, as a JPEG 2000 master."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path

from PIL import Image

import jp2kit
from jp2kit.cli.demo.cropping import middle
from jp2kit.imagefiles import Picture, Window, choose_window, for_display, is_jpeg2000, read_picture


@dataclass(frozen=True)
class Subject:
    name: str
    origin: str  # a sentence on where the master comes from
    master: bytes
    picture: Picture  # the master, decoded exactly
    window: Window | None

    @cached_property
    def shown(self) -> Picture:
        """The part that the page shows, in 8 bits."""
        return for_display(replace(self.picture, pixels=middle(self.picture.pixels)), self.window)

    @cached_property
    def gray(self) -> Image.Image:
        return Image.fromarray(self.shown.pixels).convert("L")


def load_subject(path: Path | None) -> Subject:
    if path is None:
        return _sample()
    picture = read_picture(path)
    if not is_jpeg2000(path):
        return _with_new_master(path.name, picture, "The picture")
    origin = "The file is decoded as it is."
    return Subject(path.name, origin, path.read_bytes(), picture, choose_window(picture))


def _sample() -> Subject:
    """Take scikit-image's photograph if that is installed, and otherwise glymur's."""
    with suppress(metadata.PackageNotFoundError):
        path = _shipped("scikit-image", "skimage/data/motorcycle_left.png")
        if path.is_file():
            called = "It is from the Middlebury 2014 stereo data, as scikit-image ships it, and"
            return _with_new_master("a photograph of a motorcycle", read_picture(path), called)
    # At full size it has been compressed so heavily that next to nothing is left to skip.
    pixels = jp2kit.decode(_shipped("glymur", "glymur/data/nemo.jp2"), reduce=1)
    picture = Picture(pixels, 8, colorspace="rgb")
    return _with_new_master(
        "a photograph of snow", picture, "It ships with glymur. At half size it"
    )


def _shipped(package: str, name: str) -> Path:
    """Find a package's file without importing the package, which is slow."""
    return Path(str(metadata.distribution(package).locate_file(name)))


def _with_new_master(name: str, picture: Picture, called: str) -> Subject:
    """Encode a picture losslessly. `called` is how the page's sentence on its origin starts."""
    origin = f"{called} was first encoded as a lossless JPEG 2000 master."
    master = jp2kit.encode(picture.pixels, **picture.encode_options())
    decoded = Picture.from_decoded(jp2kit.decode(master), jp2kit.info(master))
    picture = replace(decoded, icc_profile=picture.icc_profile)
    return Subject(name, origin, master, picture, choose_window(picture))
