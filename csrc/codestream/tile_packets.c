// Reads a tile's packets into its index, in turn or where PLT points, and steps over damage.
#include "codestream/tile.h"

#include "base/assert.h"

enum {
    HEADER_READ_AHEAD = 256,         // holds most packet headers
    LONGEST_READ_AHEAD = 64 * 1024,  // for a run of small packets
    SEQUENCE_NUMBER_RANGE = 1 << 16, // of SOP
};

typedef struct {
    jk_tile *tile;
    jk_reader *reader;
    jk_source packed_source;
    jk_reader packed_reader;
    jk_header_entries entries;
} packet_reader;

static jk_status skip_marker(jk_header_stream *stream, uint8_t code, size_t size, bool *found) {
    *found = false;
    if (stream->offset + size > stream->limit)
        return JK_OK;
    const uint8_t *bytes;
    JK_TRY(jk_reader_view(stream->reader, stream->offset, size, &bytes));
    *found = jk_is_marker(bytes, code);
    stream->offset += *found ? size : 0;
    return JK_OK;
}

static uint64_t body_length(const jk_header_entries *entries) {
    if (entries->count == 0)
        return 0;
    const jk_contribution *last = &entries->items[entries->count - 1].contribution;
    return last->offset + last->length;
}

// Gives each block the contributions that are intact and end before `limit`.
static jk_status link_contributions(packet_reader *in, jk_packet_id id, uint64_t body_offset,
                                    uint64_t limit) {
    jk_tile *tile = in->tile;
    jk_contribution_link *links;
    JK_TRY(JK_TAKE(&tile->arena, links, in->entries.count));
    const bool all_intact =
        jk_is_intact(in->reader->source, body_offset, body_offset + body_length(&in->entries));
    for (size_t i = 0; i < in->entries.count; i++) {
        jk_indexed_block *block = in->entries.items[i].block;
        jk_contribution *contribution = &links[i].contribution;
        *contribution = in->entries.items[i].contribution;
        contribution->offset += body_offset;
        const uint64_t end = contribution->offset + contribution->length;
        if (end > limit)
            break;
        if (!all_intact && !block->broken &&
            !jk_is_intact(in->reader->source, contribution->offset, end)) {
            block->broken = true;
            if (!tile->precincts[id.precinct].has_loss)
                jk_note_damage(&tile->damage, true, contribution->offset,
                               "a code-block's bytes were lost");
            tile->precincts[id.precinct].has_loss = true;
        }
        if (block->broken)
            continue;
        *(block->last ? &block->last->next : &block->first) = &links[i];
        block->last = &links[i];
        tile->usable_bytes[id.layer] += contribution->length;
    }
    return JK_OK;
}

static jk_status read_header(packet_reader *in, jk_packet_id id, jk_header_stream *data,
                             jk_header_outcome *outcome) {
    jk_tile *tile = in->tile;
    const jk_tile_component *component = &tile->layout.components[id.component];
    const jk_resolution *resolution = &component->resolutions[id.resolution];
    const jk_precinct_access precinct = {resolution, id.precinct - resolution->first_precinct,
                                         component->style->coding.modes,
                                         &tile->precincts[id.precinct].bands, &tile->arena};
    jk_header_stream packed = {&in->packed_reader, tile->cursor.packed_offset,
                               tile->packed_headers.count};
    jk_header_stream *headers = tile->headers_are_packed ? &packed : data;
    bool found;
    JK_TRY(skip_marker(data, JK_SOP, JK_SOP_SIZE, &found));
    JK_TRY(jk_packet_header_read(headers, &precinct, id.layer, &in->entries, outcome));
    if (*outcome == JK_HEADER_READ && tile->layout.style.has_eph) {
        JK_TRY(skip_marker(headers, JK_EPH, 2, &found));
        if (!found)
            *outcome =
                headers->offset + 2 > headers->limit ? JK_HEADER_CUT_SHORT : JK_HEADER_CORRUPT;
    }
    tile->cursor.packed_offset = packed.offset;
    return JK_OK;
}

static void lose_packet(jk_tile *tile, uint32_t number) {
    tile->precincts[tile->order.items[number].precinct].broken = true;
}

// Reads the packet that starts at `offset`; if it is not whole, its precinct is broken.
static jk_status read_packet(packet_reader *in, uint32_t number, uint64_t offset, uint64_t limit) {
    jk_tile *tile = in->tile;
    JK_ASSERT(number < tile->order.count);
    jk_packet *packet = &tile->packets[number];
    jk_precinct *precinct = &tile->precincts[tile->order.items[number].precinct];
    jk_header_stream data = {in->reader, offset,
                             jk_intact_until(in->reader->source, offset, limit)};
    jk_header_outcome outcome = JK_HEADER_CUT_SHORT;
    JK_TRY(jk_reader_worked(in->reader, 1 + in->entries.count));
    if (offset <= limit)
        JK_TRY(read_header(in, tile->order.items[number], &data, &outcome));
    // What is left of an SOP marker segment reads as a corrupt header.
    if (outcome == JK_HEADER_CORRUPT && tile->layout.style.has_sop &&
        data.limit < offset + JK_SOP_SIZE)
        outcome = JK_HEADER_CUT_SHORT;
    const uint64_t end = data.offset + body_length(&in->entries);
    if (outcome == JK_HEADER_READ &&
        (tile->packets_located ? end != offset + packet->length : end - offset > UINT32_MAX))
        outcome = JK_HEADER_CORRUPT;
    if (outcome == JK_HEADER_READ) {
        JK_TRY(link_contributions(in, tile->order.items[number], data.offset, limit));
        packet->offset = offset;
        packet->length = (uint32_t)(end - offset);
        packet->header_length = (uint32_t)(data.offset - offset);
        packet->packed_end = (uint32_t)tile->cursor.packed_offset;
    }
    if (outcome == JK_HEADER_READ && end <= limit) {
        precinct->layers_whole += !precinct->has_loss;
        precinct->next_packet = packet->next;
        return JK_OK;
    }
    lose_packet(tile, number);
    tile->plt_disputed |= tile->packets_located && in->reader->source->lost_count == 0;
    jk_note_damage(&tile->damage, true, JK_MIN(offset, limit),
                   outcome == JK_HEADER_CORRUPT ? "the header of packet %u of a tile is corrupt"
                   : data.limit < limit         ? "the header of packet %u of a tile was lost"
                                                : "a tile's data is cut short at its packet %u",
                   number);
    return JK_OK;
}

// Moves the cursor to the next SOP marker, giving up the packets on the way.
static jk_status resynchronize(packet_reader *in) {
    jk_tile *tile = in->tile;
    uint64_t next = tile->order.count;
    // Packed headers have no markers to find their place by.
    const bool can_search = tile->layout.style.has_sop && !tile->headers_are_packed;
    for (uint64_t offset = tile->cursor.offset + 1; can_search; offset++) {
        const uint64_t limit = tile->bodies.items[tile->cursor.body].end;
        JK_TRY(jk_reader_find_marker(in->reader, &offset, limit, JK_SOP, JK_SOP));
        if (offset + JK_SOP_SIZE > limit) {
            if (tile->cursor.body + 1 == tile->bodies.count)
                break;
            offset = tile->bodies.items[++tile->cursor.body].offset - 1;
            continue;
        }
        const uint8_t *sop;
        JK_TRY(jk_reader_view(in->reader, offset, JK_SOP_SIZE, &sop));
        const uint32_t skipped = (jk_read16(sop + 4) - tile->cursor.packet) % SEQUENCE_NUMBER_RANGE;
        if (jk_read16(sop + 2) == JK_SOP_SIZE - 2 &&
            jk_is_intact(in->reader->source, offset, offset + JK_SOP_SIZE) &&
            tile->cursor.packet + skipped < next) {
            next = tile->cursor.packet + skipped;
            tile->cursor.offset = offset;
            break;
        }
    }
    while (tile->cursor.packet < next)
        lose_packet(tile, tile->cursor.packet++);
    return JK_OK;
}

// Bytes after the last packet, other than padding, suggest that some header was misread.
static jk_status check_for_surplus(packet_reader *in) {
    jk_tile *tile = in->tile;
    const uint64_t offset = tile->cursor.offset, end = tile->bodies.items[tile->cursor.body].end;
    if (offset >= end || tile->damage.count || !jk_is_intact(in->reader->source, offset, end))
        return JK_OK;
    const size_t length = (size_t)JK_MIN(end - offset, 2);
    const uint8_t *bytes;
    JK_TRY(jk_reader_view(in->reader, offset, length, &bytes));
    tile->has_surplus = bytes[0] != 0 && !(length == 2 && jk_is_marker(bytes, JK_EOC));
    if (tile->has_surplus)
        jk_note_damage(&tile->damage, false, offset, "stray bytes follow a tile's last packet");
    return JK_OK;
}

static jk_status read_in_turn(packet_reader *in, uint32_t last) {
    jk_tile *tile = in->tile;
    const jk_range *bodies = tile->bodies.items;
    size_t read_ahead = HEADER_READ_AHEAD;
    while (tile->cursor.packet <= last) {
        while (tile->cursor.offset == bodies[tile->cursor.body].end &&
               tile->cursor.body + 1 < tile->bodies.count)
            tile->cursor.offset = bodies[++tile->cursor.body].offset;
        if (tile->cursor.offset == bodies[tile->cursor.body].end &&
            tile->cursor.packed_offset == tile->packed_headers.count)
            jk_tile_end_after(tile, tile->cursor.packet);
        if (tile->cursor.packet == tile->order.count)
            break;
        const uint32_t number = tile->cursor.packet++;
        const jk_precinct *precinct = &tile->precincts[tile->order.items[number].precinct];
        in->reader->read_ahead = read_ahead;
        if (!precinct->broken)
            JK_TRY(read_packet(in, number, tile->cursor.offset, bodies[tile->cursor.body].end));
        if (precinct->broken) {
            JK_TRY(resynchronize(in));
            continue;
        }
        const uint32_t length = tile->packets[number].length;
        tile->cursor.offset += length;
        read_ahead = length > HEADER_READ_AHEAD ? HEADER_READ_AHEAD
                                                : JK_MIN(read_ahead + length, LONGEST_READ_AHEAD);
    }
    return tile->cursor.packet == tile->order.count ? check_for_surplus(in) : JK_OK;
}

// One read serves a run of small packets, and the header of the packet after them.
static size_t run_length(const jk_tile *tile, const uint32_t *wanted, size_t count) {
    const uint64_t start = tile->packets[wanted[0]].offset;
    size_t length = 0;
    for (size_t i = 0; i < count && length < LONGEST_READ_AHEAD; i++) {
        const jk_packet *packet = &tile->packets[wanted[i]];
        if (packet->offset != start + length)
            break;
        length += JK_MIN(packet->length, HEADER_READ_AHEAD);
    }
    return length;
}

static jk_status read_located(packet_reader *in, const uint32_t *wanted, size_t count) {
    jk_tile *tile = in->tile;
    const uint64_t data_end = tile->bodies.items[tile->bodies.count - 1].end;
    uint64_t run_end = 0;
    for (size_t i = 0; i < count; i++) {
        const jk_packet *packet = &tile->packets[wanted[i]];
        if (tile->precincts[tile->order.items[wanted[i]].precinct].broken)
            continue;
        const uint64_t offset = packet->length ? packet->offset : data_end;
        if (offset >= run_end) {
            in->reader->read_ahead = run_length(tile, wanted + i, count - i);
            run_end = offset + in->reader->read_ahead;
        }
        JK_TRY(read_packet(in, wanted[i], offset, JK_MIN(offset + packet->length, data_end)));
    }
    return JK_OK;
}

static int compare_numbers(const void *left, const void *right) {
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

jk_status jk_tile_read_packets(jk_tile *tile, jk_reader *reader, const uint32_t *precincts,
                               size_t precinct_count, uint32_t layers) {
    packet_reader in = {.tile = tile, .reader = reader};
    in.packed_source = (jk_source){tile->packed_headers.items, .end = tile->packed_headers.count};
    in.packed_reader.source = &in.packed_source;
    JK_LIST(uint32_t) wanted = {0};
    uint32_t last = 0;
    jk_status status = JK_OK;
    for (size_t i = 0; i < precinct_count; i++) {
        const jk_precinct *precinct = &tile->precincts[precincts ? precincts[i] : i];
        for (uint32_t p = precinct->broken ? JK_NONE : precinct->next_packet;
             status == JK_OK && p != JK_NONE && tile->order.items[p].layer < layers;
             p = tile->packets[p].next) {
            status = JK_APPEND(&wanted, p);
            last = JK_MAX(last, p);
        }
    }
    if (status == JK_OK && wanted.count && tile->packets_located) {
        qsort(wanted.items, wanted.count, sizeof *wanted.items, compare_numbers);
        status = read_located(&in, wanted.items, wanted.count);
    } else if (status == JK_OK && wanted.count) {
        status = read_in_turn(&in, last);
    }
    free(wanted.items);
    free(in.entries.items);
    return status;
}
