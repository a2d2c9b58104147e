import io

import numpy as np
import pytest

import jp2kit
from jp2kit.codec.openjpeg import library
from support.files.encoder import encode, encode_components, encode_high_throughput
from support.files.pictures import make_picture
from support.files.surgery import EOC, split_tile_parts

RGB = make_picture((60, 80, 3))


@pytest.fixture
def second_opinion(monkeypatch):
    """Replace what OpenJPEG decodes."""
    return lambda planes: monkeypatch.setattr(library, "decode_components", lambda *_, **__: planes)


def nudged(data, component, amount):
    """The file's components, with the darkest sample of one of them raised."""
    planes = [plane.copy() for plane in jp2kit.decode_components(data)]
    plane = planes[component].reshape(-1)
    plane[plane.argmin()] = int(plane.min()) + amount
    return planes


def test_a_reversible_file_agrees_exactly(tmp_path):
    data = encode(RGB, jp2=True, ratios=(10, 3))
    (tmp_path / "a.jp2").write_bytes(data)
    for source in (data, io.BytesIO(data), tmp_path / "a.jp2"):
        verdict = jp2kit.verify(source)
        assert verdict
        assert (verdict.ok, verdict.max_error, verdict.tolerance) == (True, 0, 0)


@pytest.mark.parametrize(("precision", "tolerance"), [(8, 1), (12, 1), (16, 1), (20, 8)])
def test_an_irreversible_file_agrees_within_rounding(precision, tolerance):
    pixels = make_picture((60, 80, 3), precision=precision)
    verdict = jp2kit.verify(encode(pixels, precision=precision, irreversible=True))
    assert verdict
    assert verdict.max_error <= verdict.tolerance == tolerance


@pytest.mark.parametrize(
    ("irreversible", "amount", "ok"), [(False, 1, False), (True, 1, True), (True, 2, False)]
)
def test_one_sample_decides(second_opinion, irreversible, amount, ok):
    data = encode(RGB, irreversible=irreversible)
    second_opinion(nudged(data, 2, amount))
    verdict = jp2kit.verify(data)
    assert (bool(verdict), verdict.max_error) == (ok, amount)
    assert ok or "component 2" in verdict.detail


def test_a_difference_of_the_whole_range_does_not_wrap(second_opinion):
    data = encode(np.full((8, 8), -32768, np.int16))
    second_opinion(nudged(data, 0, 65535))
    assert jp2kit.verify(data).max_error == 65535


def test_a_deep_component_does_not_excuse_a_shallow_one(second_opinion):
    planes = [make_picture((30, 40), precision=bits) for bits in (20, 8)]
    data = encode_components(planes, size=(40, 30), precisions=[20, 8], irreversible=True)
    second_opinion(nudged(data, 1, 2))
    verdict = jp2kit.verify(data)
    assert (verdict.ok, verdict.max_error, verdict.tolerance) == (False, 2, 1)


def test_components_of_other_sizes_are_not_ok(second_opinion):
    second_opinion([RGB[:1, :, 0]] * 3)
    assert not jp2kit.verify(encode(RGB))


def test_a_file_cut_short_is_not_ok():
    with pytest.warns(jp2kit.DamageWarning):
        verdict = jp2kit.verify(encode(RGB)[:3000])
    assert (verdict.ok, verdict.max_error) == (False, None)
    assert "OpenJPEG cannot decode" in verdict.detail


@pytest.mark.filterwarnings("ignore::jp2kit.DamageWarning")
def test_agreeing_on_what_is_left_is_not_ok(second_opinion):
    header, parts = split_tile_parts(encode(RGB, tile=(40, 60)))
    data = header + parts[0] + EOC
    assert not jp2kit.verify(data)
    second_opinion(jp2kit.decode_components(data))
    verdict = jp2kit.verify(data)
    assert (verdict.ok, verdict.max_error) == (False, 0)
    assert "missing" in verdict.detail


def test_htj2k_gets_a_second_opinion(second_opinion):
    data = encode_high_throughput(RGB)
    verdict = jp2kit.verify(data)
    assert (verdict.ok, verdict.max_error) == (True, 0)
    second_opinion([plane ^ 1 for plane in jp2kit.decode_components(data)])
    verdict = jp2kit.verify(data)
    assert (verdict.ok, verdict.max_error) == (False, 1)


def test_what_is_not_jpeg_2000_is_an_error():
    with pytest.raises(jp2kit.FormatError):
        jp2kit.verify(b"plain text, and enough of it")
