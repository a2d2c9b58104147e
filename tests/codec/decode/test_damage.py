"""Cut, altered and overreaching files give pixels and a warning, or an error with a place."""

import struct
import warnings

import numpy as np
import pytest

import jp2kit
from support.files import surgery
from support.files.encoder import encode
from support.files.pictures import make_picture
from support.simd import available_levels, capped_at

PIXELS = make_picture((48, 64, 3))
LAYOUTS = [
    {"jp2": True, "ratios": (20, 5)},
    {"tile": (32, 32), "tlm": True, "plt": True, "modes": 63, "ratios": (5,)},
    {"irreversible": True, "sop": True, "eph": True, "precincts": [(16, 16)], "ratios": (20, 5)},
]


def outcome(data, **options):
    """The pixels or None, and the complaint or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jp2kit.DamageWarning)
        try:
            pixels, complaint = jp2kit.decode(data, **options), None
        except jp2kit.Jp2kitError as error:
            pixels, complaint = None, str(error)
    return pixels, complaint or (str(caught[0].message) if caught else None)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_prefix_is_complained_of_with_a_place(layout):
    data = encode(PIXELS, block=(16, 16), **layout)
    packets_start = data.index(b"\xff\x93")
    for length in range(len(data)):
        pixels, complaint = outcome(data[:length])
        assert "at byte" in complaint
        assert length < packets_start or pixels.shape == PIXELS.shape


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_level_treats_altered_bytes_alike(layout, monkeypatch):
    monkeypatch.setenv("JP2KIT_MAX_SAMPLES", "1e6")
    data = np.frombuffer(encode(PIXELS, block=(16, 16), **layout), np.uint8)
    random = np.random.default_rng(len(data))
    levels = available_levels()
    for trial in range(400):
        altered = data.copy()
        places = random.integers(0, 250 if trial % 2 else len(data), random.integers(1, 4))
        altered[places] = random.choice(
            [0, 1, 0x80, 0xFF, *random.integers(0, 256, 4)], len(places)
        )
        outcomes = []
        for level in levels:
            with capped_at(level):
                outcomes.append(outcome(altered))
        for pixels, complaint in outcomes:
            assert np.array_equal(pixels, outcomes[0][0])
            assert complaint == outcomes[0][1]


def test_bytes_that_are_known_to_be_missing_are_never_called_corrupt():
    data = encode(PIXELS, block=(16, 16), **LAYOUTS[2])
    for start in range(data.index(b"\xff\x93") + 2, len(data) - 4):
        assert "lost" in outcome(data, lost=[(start, start + 2)])[1]
        assert "corrupt" not in outcome(data[:start])[1]


@pytest.mark.parametrize("markers", [{"sop": True, "eph": True}, {"plt": True}])
def test_markers_keep_the_harm_of_a_bad_packet_header_to_its_precinct(markers):
    pixels = make_picture((128, 128))
    data = encode(pixels, levels=0, precincts=[(32, 32)], **markers)
    first_header = data.index(b"\xff\x93") + 2 + 6 * ("sop" in markers)
    with pytest.warns(jp2kit.DamageWarning, match="packet 0"):
        decoded, report = jp2kit.decode_with_report(surgery.patch(data, first_header, b"\xff\xfe"))
    assert not report.complete
    assert np.array_equal(decoded[32:], pixels[32:])
    assert (decoded[:32, :32] == 128).all()


@pytest.mark.usefixtures("simd_level")
def test_a_segmentation_symbol_keeps_wrong_bits_out():
    pixels = make_picture((128, 128)) // 2 + 64  # so that no midpoint is clipped
    data = encode(pixels, levels=0, block=(32, 32), modes=32)
    with pytest.warns(jp2kit.DamageWarning, match="segmentation"):
        decoded = jp2kit.decode(surgery.patch(data, len(data) - 300, b"\x55\x55"))
    assert np.array_equal(decoded[:96], pixels[:96])
    # With no wavelet, the last block must hold the true upper planes and then a midpoint.
    true, found = (np.abs(each[96:, 96:].astype(int) - 128) for each in (pixels, decoded))
    assert any(
        np.array_equal(found, np.where(true >> lost, (true >> lost << lost) + 2 ** (lost - 1), 0))
        for lost in range(1, 7)
    )


def test_a_wrong_tile_part_length_loses_nothing():
    data = encode(PIXELS, tile=(32, 32))
    data = surgery.patch(data, data.index(surgery.SOT) + 6, struct.pack(">I", 1 << 30))
    with pytest.warns(jp2kit.DamageWarning):
        assert np.array_equal(jp2kit.decode(data), PIXELS)


def test_strict_turns_the_warning_into_an_error():
    with pytest.raises(jp2kit.FormatError, match="cut short"):
        jp2kit.decode(encode(PIXELS)[:-500], strict=True)


def test_the_warning_points_at_the_caller():
    with pytest.warns(jp2kit.DamageWarning) as caught:
        jp2kit.decode(encode(PIXELS)[:-500])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "PNG"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"plain text", "not JPEG 2000"),
    ],
)
def test_other_files_are_named(data, cause):
    with pytest.raises(jp2kit.FormatError, match=cause):
        jp2kit.info(data)


def resized(data, side):
    return surgery.patch(data, 8, struct.pack(">6I", side, side, 0, 0, side, side))


def test_a_huge_size_is_refused_before_it_is_allocated():
    data = encode(PIXELS)
    with pytest.raises(jp2kit.LimitError, match="JP2KIT_MAX_SAMPLES"):
        jp2kit.decode(resized(data, 2**31))
    with pytest.raises(jp2kit.LimitError, match="damaged file"):
        jp2kit.decode(resized(data, 30_000)[:-2000])
    assert outcome(resized(data, 100_000), region=(0, 0, 9, 9))[0].shape == (9, 9, 3)


def test_a_huge_number_of_precincts_is_refused():
    data = encode(PIXELS, precincts=[(16, 16)])
    with pytest.raises(jp2kit.LimitError, match="precincts"):
        jp2kit.decode(resized(data, 2**24), region=(0, 0, 9, 9))


def test_part_2_extensions_are_not_decoded_as_part_1():
    header, parts = surgery.split_tile_parts(encode(PIXELS))
    with pytest.raises(jp2kit.UnsupportedError, match="Part 2"):
        jp2kit.decode(header + b"\xff\x74\0\4\0\0" + parts[0] + surgery.EOC)
