"""Every way of rewriting, on every real Part 1 file: OpenJPEG must decode what we do."""

import re
import warnings

import numpy as np
import pytest

import jp2kit
from jp2kit.codec.jp2.reading import read_annotations
from jp2kit.codec.sources.opening import in_memory
from jp2kit.visual import Model
from support.environment import DATA, data_names, data_path
from support.files.wild import read_wild

# One file has three codestreams. The warning has its own test.
pytestmark = pytest.mark.filterwarnings("ignore:the file holds several codestreams")

QUICK_BYTES = 400_000
FILES = [
    pytest.param(
        folder,
        name,
        id=name,
        marks=[pytest.mark.thorough]
        * (
            "archive" in name
            or "cinema" in name
            or (name != "no-data" and (DATA / folder / name).stat().st_size > QUICK_BYTES)
        ),
    )
    for folder in ("conformance", "wild")
    for name in data_names(folder, "*.j2[kc]", "*.jp[2fx]", "*.dcm")
    if not name.startswith("ht_")
]
# Each is in docs/shrinking.md.
REFUSALS = "palette|cannot be halved|levels to drop|several codestreams|would split|too few"


def read(folder, name):
    return read_wild(name) if folder == "wild" else data_path(folder, name).read_bytes()


def attempt(operation, data, **options):
    """The new file, which OpenJPEG has agreed on; or None after a documented refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jp2kit.RewriteWarning)
        warnings.simplefilter("ignore", jp2kit.VisualWarning)
        try:
            result = operation(data, **options)
        except (jp2kit.UnsupportedError, ValueError) as error:
            if not re.search(REFUSALS, str(error)):
                raise
            print(f"refused {options}: {error}")  # noqa: T201
            return None
    verdict = jp2kit.verify(result)
    assert verdict, verdict.detail
    return result


def same_components(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize(("folder", "name"), FILES)
def test_repack_loses_nothing(folder, name):
    data = read(folder, name)
    expected, info = jp2kit.decode_components(data), jp2kit.info(data)
    plain = attempt(jp2kit.repack, data)
    assert plain is not None
    others = [
        attempt(jp2kit.repack, data, progression="RPCL", precincts=256),
        attempt(jp2kit.repack, data, layer_psnr=(25, 35, 45), markers=("SOP", "EPH")),
    ]
    for result in filter(None, [plain, *others]):
        assert same_components(jp2kit.decode_components(result), expected)
        new = jp2kit.info(result)
        assert (new.icc_profile, new.dpi, new.colorspace) == (
            info.icc_profile,
            info.dpi,
            info.colorspace,
        )
        if info.format != "j2k":
            assert read_annotations(in_memory(result)) == (info.xml, info.uuids)


@pytest.mark.parametrize(("folder", "name"), FILES)
def test_trim_gives_our_own_pixels_for_its_cut(folder, name):
    data = read(folder, name)
    for options in ({"layers": 1}, {"reduce": 1}):
        if result := attempt(jp2kit.trim, data, **options):
            assert same_components(
                jp2kit.decode_components(result), jp2kit.decode_components(data, **options)
            )
    window = (0, 2 ** jp2kit.info(data).precision - 1)
    for rule in ("plane", "pass", "header"):
        model = Model(rule=rule, window=window)
        result = attempt(jp2kit.trim, data, visually_lossless=model)
        if result != data:
            assert np.array_equal(
                jp2kit.decode(result), jp2kit.decode(data, visually_lossless=model)
            )
    if result := attempt(jp2kit.trim, data, max_bytes=len(data) // 2):
        assert len(result) <= len(data) // 2
    attempt(jp2kit.trim, data, psnr=35)


@pytest.mark.filterwarnings("ignore:OpenJPEG cannot read.*conversion of it")  # a region of interest
@pytest.mark.parametrize(("folder", "name"), FILES)
def test_conversion_to_htj2k_and_back_keeps_the_pixels(folder, name):
    data = read(folder, name)
    expected = jp2kit.decode_components(data)
    for high_throughput in (True, False):
        data = attempt(jp2kit.repack, data, high_throughput=high_throughput)
        assert jp2kit.info(data).high_throughput == high_throughput
        assert same_components(jp2kit.decode_components(data), expected)
