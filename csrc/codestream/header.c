#include "codestream/header.h"

#include <string.h>

#include "base/arith.h"

enum { HEADER_READ_AHEAD = 32, SERIES_INDICES = 256 };

static bool has_no_segment(uint8_t code) {
    return code >= 0x30 && code <= 0x3F;
}

jk_status jk_header_read(jk_header *header, jk_reader *reader, uint64_t offset, uint64_t limit,
                         uint8_t closing, jk_error *error) {
    reader->read_ahead = HEADER_READ_AHEAD;
    header->end = limit;
    while (offset + 2 <= limit) {
        const uint8_t *bytes;
        JK_TRY(jk_reader_view(reader, offset, (size_t)JK_MIN(4, limit - offset), &bytes));
        JK_TRY(jk_reader_worked(reader, 1));
        const uint8_t code = bytes[1];
        const bool has_length =
            code != closing && code != JK_EOC && !has_no_segment(code) && offset + 4 <= limit;
        if (!jk_is_intact(reader->source, offset,
                          offset + 2 + (has_length ? JK_MAX(jk_read16(bytes + 2), 2) : 0)))
            return jk_fail(error, JK_MALFORMED, offset, "part of a header was lost");
        if (bytes[0] != 0xFF || code < 0x30)
            return jk_fail(error, JK_MALFORMED, offset, "expected a marker, found 0x%04X",
                           jk_read16(bytes));
        if (code == closing || code == JK_EOC) {
            header->end = offset;
            break;
        }
        if (has_no_segment(code)) {
            offset += 2;
            continue;
        }
        if (offset + 4 > limit || offset + 2 + jk_read16(bytes + 2) > limit)
            break;
        if (jk_read16(bytes + 2) < 2)
            return jk_fail(error, JK_MALFORMED, offset, "marker 0xFF%02X has a length under 2",
                           code);
        const uint16_t length = (uint16_t)(jk_read16(bytes + 2) - 2);
        uint8_t *body;
        JK_TRY(JK_TAKE(&header->bodies, body, length));
        reader->read_ahead = (size_t)length + HEADER_READ_AHEAD; // and the start of the next
        JK_TRY(jk_reader_view(reader, offset + 4, length, &bytes));
        reader->read_ahead = HEADER_READ_AHEAD;
        memcpy(body, bytes, length);
        JK_TRY(JK_APPEND(&header->segments, (jk_marker_segment){code, length, offset, body}));
        offset += 4u + length;
    }
    return JK_OK;
}

static bool in_series(const jk_marker_segment *segment, uint8_t code) {
    return segment->code == code && segment->length > 0;
}

jk_status jk_header_join(const jk_header *header, uint8_t code, jk_buffer *joined) {
    const jk_marker_segment *by_index[SERIES_INDICES] = {0};
    bool indices_repeat = false;
    for (size_t i = 0; i < header->segments.count; i++) {
        const jk_marker_segment *segment = &header->segments.items[i];
        if (in_series(segment, code)) {
            indices_repeat |= by_index[segment->body[0]] != NULL;
            by_index[segment->body[0]] = segment;
        }
    }
    // Some encoders let the index wrap, and then only the order in the file is left.
    const size_t count = indices_repeat ? header->segments.count : SERIES_INDICES;
    for (size_t i = 0; i < count; i++) {
        const jk_marker_segment *segment =
            indices_repeat ? &header->segments.items[i] : by_index[i];
        if (segment && in_series(segment, code))
            JK_TRY(jk_buffer_append(joined, segment->body + 1, segment->length - 1u));
    }
    return JK_OK;
}

void jk_header_free(jk_header *header) {
    free(header->segments.items);
    jk_arena_free(&header->bodies);
    *header = (jk_header){0};
}
