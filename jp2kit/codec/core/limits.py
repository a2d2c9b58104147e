"""What a file may claim before it is refused. Environment variables raise or lower each limit."""

import os
from typing import NamedTuple

from jp2kit.errors import LimitError

_LARGEST = 1 << 60  # leaves the core room to add to a limit without overflow
_PLAUSIBLE_SAMPLES_PER_BYTE = 1 << 14
_STREAMED_SAMPLES_PER_BYTE = 1 << 18  # a flat picture in tiles of 1024 has fewer


class Limit(NamedTuple):
    variable: str
    default: int

    @property
    def value(self) -> int:
        setting = os.environ.get(self.variable, "").strip()
        try:
            value = int(min(float(setting), _LARGEST)) if setting else self.default
        except (ValueError, OverflowError):
            value = -1
        if value < 0:
            raise ValueError(f"{self.variable} must be a number, not {setting!r}")
        return value


SAMPLES = Limit("JP2KIT_MAX_SAMPLES", 1 << 32)
DAMAGED_SAMPLES = Limit("JP2KIT_MAX_DAMAGED_SAMPLES", 1 << 27)
TILES = Limit("JP2KIT_MAX_TILES", 65535)
PRECINCTS = Limit("JP2KIT_MAX_PRECINCTS", 1 << 24)
PACKETS = Limit("JP2KIT_MAX_PACKETS", 1 << 27)
INDEX_BYTES = Limit("JP2KIT_MAX_INDEX_BYTES", 1 << 29)
NESTING = Limit("JP2KIT_MAX_NESTING", 64)


def check_samples(samples: int, offset: int) -> None:
    if samples > (limit := SAMPLES.value):
        raise LimitError(
            f"the header asks for {samples:,} samples, and the limit is {limit:,} (at byte "
            f"{offset}); decode a region, a reduced size or strips, or raise {SAMPLES.variable}"
        )


def check_allowance(samples: int, most: int | None) -> None:
    """Apply a caller's own bound, which no environment variable raises."""
    if most is not None and samples > most:
        raise LimitError(
            f"{samples:,} samples would have to be decoded, and the limit is {most:,}; "
            "ask for a smaller region"
        )


def check_streamed(samples: int, size: int, offset: int) -> None:
    """A picture that is never held whole may pass the default limit, as far as its bytes vouch."""
    is_set = bool(os.environ.get(SAMPLES.variable, "").strip())
    if is_set or samples > _STREAMED_SAMPLES_PER_BYTE * size:
        check_samples(samples, offset)


def check_damaged(samples: int, size: int, offset: int) -> None:
    """Refuse a huge picture from few bytes. In a damaged file, its size is probably wrong."""
    if samples > max(DAMAGED_SAMPLES.value, _PLAUSIBLE_SAMPLES_PER_BYTE * size):
        raise LimitError(
            f"the header asks for {samples:,} samples from only {size:,} bytes of a damaged file "
            f"(at byte {offset}); decode a region or a reduced size, or raise "
            f"{DAMAGED_SAMPLES.variable}"
        )
