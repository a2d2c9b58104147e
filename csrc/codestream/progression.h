// The order of a tile's packets (T.800 B.12).
#pragma once

#include "codestream/layout.h"

typedef struct {
    uint32_t precinct; // within the tile
    uint16_t component, layer;
    uint8_t resolution;
} jk_packet_id;

typedef JK_LIST(jk_packet_id) jk_packet_order;

// Lists the tile's packets in order, but no more than `most`. `offset` is for messages.
jk_status jk_order_packets(const jk_layout *layout, size_t most, uint64_t *idle_visits,
                           jk_packet_order *packets, uint64_t offset, jk_error *error);
