// A selection of the code-blocks of an image that is yet to be encoded.
#include "codestream/selection.h"

static jk_status add_blank_band(jk_selection *selection, uint32_t tile, const jk_layout *layout,
                                uint32_t c, const jk_band_walk *walk, jk_block_grid *grid) {
    grid->cells = jk_band_walk_blocks(walk);
    JK_TRY(JK_TAKE(&selection->arena, grid->blocks, jk_rect_area(grid->cells)));
    uint32_t *number = grid->blocks;
    for (uint32_t y = grid->cells.y0; y < grid->cells.y1; y++)
        for (uint32_t x = grid->cells.x0; x < grid->cells.x1; x++) {
            *number++ = (uint32_t)selection->blocks.count;
            JK_TRY(JK_APPEND(&selection->blocks, jk_describe_block(tile, layout, c, walk, x, y)));
        }
    return JK_OK;
}

static jk_status add_blank_tile(jk_selection *selection, uint32_t number, jk_error *error) {
    const jk_index *index = selection->index;
    jk_layout *layout;
    JK_TRY(JK_TAKE(&selection->arena, layout, 1));
    *layout =
        (jk_layout){&index->canvas, jk_tile_area(&index->canvas, number), .style = index->style};
    JK_TRY(jk_layout_build(layout, &selection->arena, 0, error));
    jk_selected_tile tile = {number, layout, NULL};
    JK_TRY(JK_TAKE(&selection->arena, tile.grids, index->canvas.component_count));
    for (uint32_t c = 0; c < index->canvas.component_count; c++) {
        JK_TRY(JK_TAKE(&selection->arena, tile.grids[c],
                       3u * layout->style.components[c].coding.levels + 1));
        jk_band_walk walk = jk_selection_walk(selection, layout, c, layout->area);
        while (jk_band_walk_next(&walk))
            JK_TRY(add_blank_band(selection, number, layout, c, &walk,
                                  &tile.grids[c][jk_band_walk_number(&walk)]));
    }
    return JK_APPEND(&selection->tiles, tile);
}

jk_status jk_select_blank(const jk_index *index, jk_rect area, jk_selection *selection,
                          jk_error *error) {
    const jk_canvas *canvas = &index->canvas;
    selection->index = index;
    selection->complete = true;
    JK_TRY(JK_TAKE(&selection->arena, selection->windows, canvas->component_count));
    for (uint32_t c = 0; c < canvas->component_count; c++)
        selection->windows[c] =
            jk_rect_subsample(area, canvas->components[c].dx, canvas->components[c].dy);
    for (uint32_t tile = 0; tile < jk_tile_count(canvas); tile++) {
        const jk_rect own = jk_tile_area(canvas, tile);
        if (jk_rect_empty(jk_rect_intersect(own, area)))
            continue;
        if (!jk_rect_contains(area, own))
            return jk_fail(error, JK_UNSUPPORTED, 0, "only whole tiles can be encoded");
        JK_TRY(add_blank_tile(selection, tile, error));
    }
    return JK_OK;
}

jk_status jk_add_codeword(jk_selection *selection, jk_block *block, const jk_block_job *job) {
    block->first_contribution = (uint32_t)selection->contributions.count;
    block->bytes = job->bytes_used;
    // An HT decoder must be told where each pass ends. Placeholders can share a contribution.
    const bool is_ht = job->modes & JK_HIGH_THROUGHPUT;
    uint32_t start = 0;
    for (unsigned first = 0, end = 1; end <= job->passes; end++) {
        if (end < job->passes &&
            !(is_ht ? job->pass_ends[end] > 0 : jk_pass_starts_segment(job->modes, end)))
            continue;
        const uint32_t stop = end < job->passes ? job->pass_ends[end - 1] : job->bytes_used;
        JK_TRY(JK_APPEND(&selection->contributions,
                         (jk_contribution){selection->codewords.count + start, stop - start, 0,
                                           (uint8_t)(end - first)}));
        start = stop;
        first = end;
    }
    block->contribution_count =
        (uint32_t)selection->contributions.count - block->first_contribution;
    return jk_buffer_append(&selection->codewords, job->codeword, block->bytes);
}

jk_status jk_selection_adopt_codewords(jk_selection *selection) {
    // Neither may be NULL, even if every block is empty.
    JK_TRY(JK_RESERVE(&selection->codewords, 1));
    JK_TRY(JK_RESERVE(&selection->contributions, 1));
    selection->source = (jk_source){selection->codewords.items, .end = selection->codewords.count};
    return JK_OK;
}

// Rounding and odd pictures can give a block more bit-planes than its subband was meant to have.
// HT blocks get one more, since FFmpeg drops a block that uses its subband's top plane. That spare
// plane is left out where the header has no room for it, or other decoders' words would have none.
void jk_count_extra_guard_bits(jk_selection *selection) {
    enum { MOST_GUARD_BITS = 7, MOST_PLANES_ELSEWHERE = 30 };
    int needed = selection->extra_guard_bits, wanted = needed, room = MOST_GUARD_BITS;
    const jk_selected_tile *tile = selection->tiles.items;
    for (size_t i = 0; i < selection->blocks.count; i++) {
        const jk_block *block = &selection->blocks.items[i];
        while (tile->number != block->tile) // a selection may lack some tiles
            tile++;
        const jk_layout *layout = tile->layout;
        const jk_resolution *resolution =
            &layout->components[block->component].resolutions[block->resolution];
        const int planes = resolution->bands[JK_MAX(block->orientation, 1) - 1].planes;
        const int guard_bits = layout->style.components[block->component].quantization.guard_bits;
        room = JK_MIN(room, JK_MIN(MOST_GUARD_BITS - guard_bits, MOST_PLANES_ELSEWHERE - planes));
        needed = JK_MAX(needed, block->planes - planes);
        if (block->passes && block->modes & JK_HIGH_THROUGHPUT)
            wanted = JK_MAX(wanted, block->planes + 1 - planes);
    }
    selection->extra_guard_bits = (uint8_t)JK_MAX(needed, JK_MIN(wanted, room));
}
