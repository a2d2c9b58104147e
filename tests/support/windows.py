"""Makes small pictures count as large, so that they are read and written by windows."""

from contextlib import contextmanager
from unittest import mock

from jp2kit.codec.core import windows
from jp2kit.codec.decode import windows as decoded
from jp2kit.codec.encode import streaming


@contextmanager
def small_windows(samples=6000):
    with (
        mock.patch.multiple(windows, WINDOW_SAMPLES=samples, _UNALIGNED_ROWS=48),
        mock.patch.multiple(streaming, _MOST_SAMPLES_TO_SEARCH_IN_MEMORY=0, _STRIP_ROWS=100),
        mock.patch.object(decoded, "_MOST_INDEX_BYTES", 0),
    ):
        yield


class Sliced:
    """Has only a shape, a dtype and slicing, and notes the size of each slice."""

    def __init__(self, array):
        self._array, self.shape, self.dtype, self.sizes = array, array.shape, array.dtype, []

    def __getitem__(self, key):
        self.sizes.append(self._array[key].size)
        return self._array[key].copy()
