# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Binds csrc/metrics. Frames are not empty, and those of one call have one shape."""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t


cdef extern from "metrics/metrics.h" nogil:
    ctypedef struct jk_luma:
        const uint8_t *samples
        Py_ssize_t width
        Py_ssize_t height

    enum:
        JK_FLAT_BLOCK
        JK_MOTION_BLOCK

    bint jk_find_edges(jk_luma, uint8_t *)
    bint jk_block_variances(jk_luma, int32_t *)
    void jk_blocks_without_edges(jk_luma, uint8_t *)
    bint jk_blockiness(jk_luma, const uint8_t *, double *, float *)
    Py_ssize_t jk_still_edges(jk_luma, const uint8_t *, const uint8_t *, int64_t *)
    void jk_edge_widths(jk_luma, const int64_t *, Py_ssize_t, int16_t *)
    bint jk_block_motion(jk_luma, const uint8_t *, Py_ssize_t, Py_ssize_t, int32_t *)

FLAT_BLOCK = JK_FLAT_BLOCK
MOTION_BLOCK = JK_MOTION_BLOCK


cdef jk_luma luma(const uint8_t[:, ::1] frame) noexcept nogil:
    return jk_luma(&frame[0, 0], frame.shape[1], frame.shape[0])


cdef int check(bint allocated) except -1 nogil:
    if not allocated:
        with gil:
            raise MemoryError
    return 0


def find_edges(const uint8_t[:, ::1] frame):
    result = np.empty((frame.shape[0], frame.shape[1]), np.uint8)
    cdef uint8_t[:, ::1] edges = result
    with nogil:
        check(jk_find_edges(luma(frame), &edges[0, 0]))
    return result


def block_variances(const uint8_t[:, ::1] frame):
    result = np.empty((frame.shape[0] // JK_FLAT_BLOCK, frame.shape[1] // JK_FLAT_BLOCK), np.int32)
    cdef int32_t[:, ::1] variances = result
    with nogil:
        check(jk_block_variances(luma(frame), &variances[0, 0]))
    return result


def blocks_without_edges(const uint8_t[:, ::1] edges):
    result = np.empty((edges.shape[0] // JK_FLAT_BLOCK, edges.shape[1] // JK_FLAT_BLOCK), np.uint8)
    cdef uint8_t[:, ::1] clear = result
    with nogil:
        jk_blocks_without_edges(luma(edges), &clear[0, 0])
    return result.view(np.bool_)


def blockiness(const uint8_t[:, ::1] reference, const uint8_t[:, ::1] test, float[:, ::1] shares):
    cdef double total = 0
    cdef float *first_share = NULL if shares is None else &shares[0, 0]
    with nogil:
        check(jk_blockiness(luma(reference), &test[0, 0], &total, first_share))
    return total


def still_edges(
    const uint8_t[:, ::1] frame, const uint8_t[:, ::1] previous, const uint8_t[:, ::1] edges
):
    result = np.empty(np.count_nonzero(edges) + 1, np.int64)
    cdef int64_t[::1] places = result
    cdef Py_ssize_t count
    with nogil:
        count = jk_still_edges(luma(frame), &previous[0, 0], &edges[0, 0], &places[0])
    return result[:count]


def edge_widths(const uint8_t[:, ::1] frame, const int64_t[::1] places):
    result = np.empty(places.shape[0], np.int16)
    cdef int16_t[::1] widths = result
    with nogil:
        jk_edge_widths(luma(frame), &places[0], places.shape[0], &widths[0])
    return result


def block_motion(
    const uint8_t[:, ::1] previous,
    const uint8_t[:, ::1] current,
    Py_ssize_t first_row,
    Py_ssize_t rows,
):
    result = np.empty((rows, current.shape[1] // JK_MOTION_BLOCK, 2), np.int32)
    cdef int32_t[:, :, ::1] vectors = result
    with nogil:
        check(jk_block_motion(luma(current), &previous[0, 0], first_row, rows, &vectors[0, 0, 0]))
    return result
