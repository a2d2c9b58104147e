// Works down each picture in slabs: decode the blocks that the next patches need, render those
// patches, and let go of the blocks that no later patch needs.
#include "pipeline/decode.h"

#include "base/assert.h"

#include "block/pool.h"
#include "pipeline/blocks.h"
#include "pipeline/patch.h"

enum { MAX_SLAB_PATCHES = 512 }; // so that Ctrl-C is seen soon even if all blocks are empty

typedef struct {
    const jk_kernels *kernels;
    jk_workers workers;
    jk_arena arena;
    jk_pool pool;
    JK_LIST(jk_patch) patches;
    size_t slab_start, slab_samples;
    uint64_t output_bytes;
    uint64_t samples_left; // in the blocks that no slab has held yet
    jk_block_decoder blocks;
    jk_patch_scratch scratch[JK_MAX_THREADS];
} pipeline;

typedef jk_status (*block_visitor)(pipeline *line, uint32_t patch, uint32_t block);

static jk_status visit_blocks(pipeline *line, uint32_t number, block_visitor visit) {
    const jk_patch *patch = &line->patches.items[number];
    const jk_selection *selection = patch->picture->selection;
    for (uint32_t c = 0; patch->tile->layout && c < selection->index->canvas.component_count; c++) {
        jk_band_walk walk = jk_selection_walk(selection, patch->tile->layout, c, patch->area);
        while (jk_band_walk_next(&walk)) {
            const jk_block_grid *grid = &patch->tile->grids[c][jk_band_walk_number(&walk)];
            const jk_rect cells = jk_band_walk_blocks(&walk);
            for (uint32_t y = cells.y0; y < cells.y1; y++)
                for (uint32_t x = cells.x0; x < cells.x1; x++) {
                    const uint32_t block = grid->blocks[jk_rect_offset(grid->cells, x, y)];
                    if (block != JK_NONE && jk_kept_passes(patch->picture, block))
                        JK_TRY(visit(line, number, block));
                }
        }
    }
    return JK_OK;
}

static size_t sample_count(const jk_picture *picture, uint32_t number) {
    const jk_block *block = &picture->selection->blocks.items[number];
    return jk_sample_count(block->width, block->height, jk_kept_passes(picture, number));
}

static jk_status note_use(pipeline *line, uint32_t patch, uint32_t block) {
    line->patches.items[patch].held[block].last_patch = patch;
    return JK_OK;
}

static jk_status hold(pipeline *line, uint32_t number, uint32_t block) {
    const jk_patch *patch = &line->patches.items[number];
    jk_held_block *held = &patch->held[block];
    if (held->samples)
        return JK_OK;
    const size_t count = sample_count(patch->picture, block);
    if (!(held->samples = jk_pool_take(&line->pool, count)))
        return JK_NO_MEMORY;
    line->slab_samples += count + JK_BLOCK_OVERHEAD;
    return jk_queue_block(&line->blocks, patch->picture, block, held->samples);
}

static jk_status release(pipeline *line, uint32_t number, uint32_t block) {
    const jk_patch *patch = &line->patches.items[number];
    const jk_held_block *held = &patch->held[block];
    JK_ASSERT(held->samples && held->last_patch >= number);
    if (held->last_patch == number)
        jk_pool_return(&line->pool, held->samples, sample_count(patch->picture, block));
    return JK_OK;
}

// The part of the reduced canvas that holds the windows of all components.
static jk_rect wanted_area(const jk_selection *selection) {
    const jk_canvas *canvas = &selection->index->canvas;
    jk_rect area = {UINT32_MAX, UINT32_MAX, 0, 0};
    for (uint32_t c = 0; c < canvas->component_count; c++) {
        const jk_rect window = selection->windows[c];
        const uint32_t dx = canvas->components[c].dx, dy = canvas->components[c].dy;
        if (!jk_rect_empty(window))
            area = (jk_rect){JK_MIN(area.x0, window.x0 * dx), JK_MIN(area.y0, window.y0 * dy),
                             JK_MAX(area.x1, (window.x1 - 1) * dx + 1),
                             JK_MAX(area.y1, (window.y1 - 1) * dy + 1)};
    }
    return area;
}

static jk_status add_patches(pipeline *line, jk_patch patch, jk_rect area) {
    for (size_t i = 0; jk_patch_area(area, i, &patch.area); i++) {
        JK_TRY(JK_APPEND(&line->patches, patch));
        JK_TRY(visit_blocks(line, (uint32_t)line->patches.count - 1, note_use));
    }
    return JK_OK;
}

static jk_status add_picture(pipeline *line, jk_picture *picture) {
    const jk_selection *selection = picture->selection;
    const jk_rect wanted = wanted_area(selection);
    jk_patch patch = {.picture = picture};
    JK_TRY(JK_TAKE(&line->arena, patch.held, selection->blocks.count));
    for (uint32_t i = 0; i < selection->blocks.count; i++) {
        picture->outcomes[i] = (jk_block_outcome){0};
        if (jk_kept_passes(picture, i))
            line->samples_left += sample_count(picture, i) + JK_BLOCK_OVERHEAD;
    }
    for (uint32_t c = 0; c < selection->index->canvas.component_count; c++)
        line->output_bytes += jk_rect_area(selection->windows[c]) * picture->planes[c].sample_size;
    for (size_t i = 0; i < selection->tiles.count; i++) {
        patch.tile = &selection->tiles.items[i];
        const jk_rect tile = jk_tile_area(&selection->index->canvas, patch.tile->number);
        JK_TRY(add_patches(line, patch,
                           jk_rect_intersect(jk_rect_reduce(tile, selection->reduce), wanted)));
    }
    return JK_OK;
}

static jk_status render(void *context, size_t number, unsigned worker) {
    pipeline *line = context;
    return jk_render_patch(&line->patches.items[line->slab_start + number], line->kernels,
                           &line->scratch[worker]);
}

static jk_status decode_slab(pipeline *line) {
    const jk_selection *first = line->patches.items[line->slab_start].picture->selection;
    const size_t usual = jk_slab_samples_for(first, line->workers.size);
    const size_t budget =
        jk_decoder_slab_samples(usual, line->workers.size, line->output_bytes, line->samples_left);
    const size_t limit = JK_MIN(line->patches.count,
                                line->slab_start + MAX_SLAB_PATCHES * (size_t)line->workers.size);
    size_t end = line->slab_start;
    for (line->slab_samples = 0; end < limit && line->slab_samples < budget; end++)
        JK_TRY(visit_blocks(line, (uint32_t)end, hold));
    line->samples_left -= line->slab_samples;
    JK_TRY(jk_decode_queued_blocks(&line->blocks, &line->workers));
    JK_TRY(jk_workers_run(&line->workers, render, line, end - line->slab_start));
    for (; line->slab_start < end; line->slab_start++)
        JK_TRY(visit_blocks(line, (uint32_t)line->slab_start, release));
    return JK_OK;
}

static jk_status run(pipeline *line, jk_picture *pictures, size_t count,
                     const jk_resources *resources) {
    for (size_t i = 0; i < count; i++)
        JK_TRY(add_picture(line, &pictures[i]));
    while (line->slab_start < line->patches.count) {
        if (line->slab_start)
            JK_TRY(jk_poll(resources));
        JK_TRY(decode_slab(line));
    }
    return JK_OK;
}

jk_status jk_decode(jk_picture *pictures, size_t count, const jk_resources *resources) {
    pipeline *line = calloc(1, sizeof *line);
    if (!line)
        return JK_NO_MEMORY;
    line->kernels = line->blocks.kernels = resources->kernels;
    jk_workers_init(&line->workers, count == 1
                                        ? jk_threads_for(pictures->selection, resources->threads)
                                        : resources->threads);
    const jk_status status = run(line, pictures, count, resources);
    jk_workers_end(&line->workers);
    for (unsigned i = 0; i < line->workers.size; i++)
        jk_patch_scratch_free(&line->scratch[i]);
    jk_block_decoder_free(&line->blocks);
    free(line->patches.items);
    jk_pool_free(&line->pool);
    jk_arena_free(&line->arena);
    free(line);
    return status;
}
