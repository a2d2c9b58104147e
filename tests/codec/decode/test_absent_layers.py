"""A layer that COD counts but no packet holds is no damage. A file that was cut is."""

import numpy as np
import pytest

import jp2kit
from support.environment import data_path
from support.files.encoder import encode
from support.files.pictures import assert_close, make_picture
from support.files.surgery import EOC, patch, split_tile_parts

PIXELS = make_picture((60, 70, 3))
SOP, PSOT, TNSOT = b"\xff\x91\0\4", 6, 11
PACKETS_A_LAYER = 12


def counting_more(data, extra=1):
    at = data.index(b"\xff\x52") + 6
    return patch(data, at, (int.from_bytes(data[at : at + 2]) + extra).to_bytes(2))


def cut_before(part, packet):
    """A tile-part that ends at a packet's SOP marker, with its length put right."""
    end = part.index(SOP + packet.to_bytes(2))
    return patch(part[:end], PSOT, end.to_bytes(4))


def cut(data, packet, *, only_last_tile=False):
    header, parts = split_tile_parts(data)
    kept = parts[:-1] if only_last_tile else []
    return header + b"".join(kept + [cut_before(it, packet) for it in parts[len(kept) :]]) + EOC


@pytest.mark.filterwarnings("ignore:the source's tile-parts")  # 9,000 layers cannot each have one
@pytest.mark.parametrize("extra", [1, 9000])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"ratios": (20, 5, 0), "sop": True, "eph": True},
        {"tile": (40, 40), "plt": True, "tlm": True},
        {"ratios": (9, 0), "tile": (40, 40), "tile_parts": "L", "precincts": [(32, 32)]},
    ],
)
def test_layers_that_were_never_written_are_no_damage(layout, extra):
    data = counting_more(encode(PIXELS, **layout), extra)
    pixels, report = jp2kit.decode_with_report(data, strict=True)
    assert_close(pixels, PIXELS)
    assert report.complete
    assert jp2kit.info(data).lossless is True
    assert_close(jp2kit.decode(data, region=(45, 3, 60, 50)), PIXELS[3:50, 45:60])
    assert_close(jp2kit.decode(jp2kit.repack(data, progression="RPCL")), PIXELS)


def test_the_file_with_an_absent_layer():
    path = data_path("faults", "absent-layer.j2k")
    assert_close(jp2kit.decode(path, strict=True), np.load(path.with_suffix(".npy")))
    assert jp2kit.verify(path).ok


def layered(**layout):
    return encode(PIXELS, ratios=(20, 5, 0), sop=True, **layout)


def without_last_part(data):
    header, parts = split_tile_parts(data)
    assert parts[0][TNSOT] == len(parts)
    return header + b"".join(parts[:-1]) + EOC


def with_record():
    data = jp2kit.encode(PIXELS, psnr=(25, 35), levels=3, markers=["SOP"], format="j2k")
    return cut(data, PACKETS_A_LAYER)


CUT_FILES = {
    "inside a layer": lambda: cut(layered(), PACKETS_A_LAYER + 5),
    "before any packet": lambda: cut(layered(), 0),
    "between resolutions": lambda: cut(layered(progression="RLCP"), PACKETS_A_LAYER),
    "no end marker": lambda: cut(layered(), PACKETS_A_LAYER)[:-2],
    "Psot says more": lambda: layered().partition(SOP + PACKETS_A_LAYER.to_bytes(2))[0] + EOC,
    "PLT says more": lambda: cut(layered(plt=True), PACKETS_A_LAYER),
    "TLM says more": lambda: cut(layered(tlm=True), PACKETS_A_LAYER),
    "TNsot says more": lambda: without_last_part(layered(tile_parts="L")),
    "other tiles have more": lambda: cut(
        layered(tile=(40, 40)), PACKETS_A_LAYER, only_last_tile=True
    ),
    "the layer record says more": with_record,
}


@pytest.mark.parametrize("kind", CUT_FILES)
def test_a_file_that_was_cut_between_packets_is_damaged(kind):
    data = CUT_FILES[kind]()
    with pytest.warns(jp2kit.DamageWarning, match="cut short"):
        assert not jp2kit.decode_with_report(data)[1].complete
    assert jp2kit.info(data).lossless is False


def test_the_estimate_counts_only_the_layers_that_are_there():
    estimate = jp2kit.estimate_psnr(cut(layered(), 2 * PACKETS_A_LAYER), layer_psnr=(20, 30, 50))
    assert (estimate.layers, estimate.psnr_floor) == (2, 30)
