"""The page that `jp2kit demo` writes. A feature joins it by adding a function to `SECTIONS`."""

from collections.abc import Callable
from pathlib import Path

from jp2kit.cli.demo import (
    allocation,
    artefacts,
    decoding,
    encoding,
    race,
    scaling,
    scheduling,
    trimming,
)
from jp2kit.cli.demo.page import Section, render_page
from jp2kit.cli.demo.subject import Subject, load_subject
from jp2kit.imagefiles import atomic_write, refuse_to_replace

SECTIONS: list[Callable[[Subject], Section]] = [
    race.build_section,
    decoding.build_section,
    trimming.build_section,
    encoding.build_section,
    scheduling.build_section,
    allocation.build_section,
    artefacts.build_section,
    scaling.build_section,
]


def write_page(image: Path | None, folder: Path, *, overwrite: bool) -> tuple[Path, list[Section]]:
    """Run every section on `image`, or on the sample photograph, and write one HTML file."""
    page = folder / "index.html"
    if folder.exists():
        refuse_to_replace(page, overwrite=overwrite)
    subject = load_subject(image)
    sections = [build(subject) for build in SECTIONS]
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(page, overwrite=overwrite) as file:
        # A file name need not be valid Unicode.
        file.write(render_page(subject, sections).encode(errors="replace"))
    return page, sections
