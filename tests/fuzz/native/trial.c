#include "trial.h"

// Far under the usual ones, so that a few kilobytes can reach each.
static const jk_limits LOW_LIMITS = {
    .tiles = 300, .precincts = 1 << 12, .packets = 1 << 13, .index_bytes = 1 << 20};
static const jk_limits USUAL_LIMITS = {
    .tiles = JK_MAX_TILES, .precincts = 1 << 24, .packets = 1 << 27, .index_bytes = 1 << 29};

static bool read_range(void *context, uint64_t offset, uint8_t *into, size_t length) {
    trial *run = context;
    REQUIRE(offset >= run->source.start && offset + length <= run->source.end);
    if (run->may_read && !run->may_read())
        return false;
    memcpy(into, run->bytes + offset, length);
    const uint64_t changed = run->source.start + run->chosen.changed_at - offset;
    if (run->may_change && run->chosen.changes_after && run->reads++ >= run->chosen.changes_after &&
        changed < length)
        into[changed] ^= run->chosen.changed_bits;
    return true;
}

void start_trial(trial *run, const uint8_t *input, size_t length) {
    *run =
        (trial){.bytes = input, .resources = {jk_kernels_for(jk_best_simd_level()), .threads = 1}};
    memcpy(&run->chosen, input, sizeof run->chosen);
    const choices *chosen = &run->chosen;
    run->source = (jk_source){chosen->flags & READ_LAZILY ? NULL : input,
                              read_range,
                              run,
                              .start = sizeof *chosen,
                              .end = length,
                              .lost = run->lost};
    const unsigned ranges =
        chosen->flags & LOSE_BYTES ? 1 + !!(chosen->flags & LOSE_BYTES_TWICE) : 0;
    uint64_t offset = sizeof *chosen + (length - sizeof *chosen) * chosen->lost_at / 256;
    while (run->source.lost_count < ranges && offset < length) {
        const uint64_t end = JK_MIN(offset + 1 + chosen->lost_length, length);
        run->lost[run->source.lost_count++] = (jk_range){offset, end};
        offset = end + 1 + (length - end) / 2;
    }
}

jk_status open_index(trial *run) {
    if (run->index.tiles)
        return JK_OK;
    jk_index_close(&run->index);
    return jk_index_open(&run->index, &run->source, &LOW_LIMITS, &run->error);
}

jk_status open_written(jk_index *index, const jk_buffer *codestream, jk_error *error) {
    const jk_source source = {codestream->items, .end = codestream->count};
    return jk_index_open(index, &source, &USUAL_LIMITS, error);
}

void end_trial(trial *run) {
    jk_index_close(&run->index);
    jk_arena_free(&run->arena);
}

// FNV-1a.
void add_to_sum(uint64_t *sum, const void *bytes, size_t length) {
    for (size_t i = 0; i < length; i++)
        *sum = (*sum ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3 + 1;
}

static jk_status request_area(trial *run, const jk_canvas *canvas, jk_rect area, uint32_t reduce,
                              jk_request *request) {
    jk_rect *windows;
    JK_TRY(JK_TAKE(&run->arena, windows, canvas->component_count));
    for (uint32_t c = 0; c < canvas->component_count; c++)
        windows[c] = jk_rect_subsample(jk_rect_reduce(area, reduce), canvas->components[c].dx,
                                       canvas->components[c].dy);
    *request = (jk_request){windows, reduce, ALL_LAYERS, JK_BLOCKS};
    return JK_OK;
}

jk_status whole_request(trial *run, const jk_canvas *canvas, uint32_t reduce, jk_request *request) {
    return request_area(run, canvas, canvas->area, reduce, request);
}

jk_status chosen_request(trial *run, jk_request *request) {
    const choices *chosen = &run->chosen;
    const jk_canvas *canvas = &run->index.canvas;
    const unsigned reduce = chosen->reduce % (JK_MAX_LEVELS + 1);
    jk_rect area = canvas->area;
    area.x0 += (uint32_t)((uint64_t)(area.x1 - area.x0) * chosen->left / 256);
    area.y0 += (uint32_t)((uint64_t)(area.y1 - area.y0) * chosen->top / 256);
    const uint64_t most = JK_MAX(MOST_SAMPLES / canvas->component_count, 1);
    const uint64_t width =
        JK_MIN(area.x1 - area.x0, (chosen->width ? chosen->width : most) << reduce);
    const uint64_t rows = JK_MAX(most / jk_ceil_shift(width, reduce), 1);
    area.x1 = area.x0 + (uint32_t)width;
    area.y1 = area.y0 +
              (uint32_t)JK_MIN(area.y1 - area.y0,
                               (chosen->height ? JK_MIN(chosen->height, rows) : rows) << reduce);
    JK_TRY(request_area(run, canvas, area, reduce, request));
    if (chosen->flags & LEAVE_OUT_A_COMPONENT && canvas->component_count > 3)
        ((jk_rect *)request->windows)[3] = (jk_rect){0};
    request->layers = chosen->layers ? chosen->layers : ALL_LAYERS;
    return JK_OK;
}

jk_status select_chosen(trial *run, jk_status ask(trial *, jk_request *), jk_selection *selection) {
    for (;;) {
        jk_request request;
        JK_TRY(ask(run, &request));
        JK_TRY(jk_select(&run->index, &request, selection, &run->error));
        if (selection->fewest_levels >= request.reduce)
            return JK_OK;
        run->chosen.reduce = (uint8_t)selection->fewest_levels;
        jk_selection_free(selection);
    }
}

jk_status make_cut(trial *run, const jk_selection *selection, unsigned dropped, uint8_t **cut) {
    JK_TRY(JK_TAKE(&run->arena, *cut, selection->blocks.count));
    for (size_t i = 0; i < selection->blocks.count; i++) {
        const unsigned passes = selection->blocks.items[i].passes;
        (*cut)[i] = (uint8_t)(passes - JK_MIN(passes, (i + dropped) % (dropped + 1)));
    }
    return JK_OK;
}

jk_status make_visibility(trial *run, const jk_selection *selection, jk_visibility **visibility) {
    *visibility = NULL;
    if (!(run->chosen.flags & STOP_WHEN_INVISIBLE))
        return JK_OK;
    JK_TRY(JK_TAKE(&run->arena, *visibility, selection->blocks.count));
    const float threshold = 0.5f + run->chosen.threshold / 8.0f;
    for (size_t i = 0; i < selection->blocks.count; i++)
        (*visibility)[i] = (jk_visibility){threshold, i % 4 ? 6 * threshold : threshold, 0.5f};
    return JK_OK;
}

static uint8_t sample_size(const jk_component *component) {
    return component->precision <= 8 ? 1 : component->precision <= 16 ? 2 : 4;
}

// How many components from `first` on share their pixels.
static uint32_t channels_from(const trial *run, const jk_selection *selection, uint32_t first) {
    const jk_canvas *canvas = &selection->index->canvas;
    uint32_t end = first + 1;
    while (run->chosen.flags & INTERLEAVE && end < canvas->component_count &&
           sample_size(&canvas->components[end]) == sample_size(&canvas->components[first]) &&
           !memcmp(&selection->windows[end], &selection->windows[first], sizeof(jk_rect)))
        end++;
    return end - first;
}

jk_status render(trial *run, jk_picture *picture, uint64_t *sum) {
    const jk_selection *selection = picture->selection;
    const jk_canvas *canvas = &selection->index->canvas;
    jk_plane *planes;
    JK_TRY(JK_TAKE(&run->arena, planes, canvas->component_count));
    JK_TRY(JK_TAKE(&run->arena, picture->outcomes, selection->blocks.count));
    for (uint32_t c = 0, channels; c < canvas->component_count; c += channels) {
        const jk_rect window = selection->windows[c];
        const uint8_t size = sample_size(&canvas->components[c]);
        channels = channels_from(run, selection, c);
        const ptrdiff_t pixel = channels * size;
        uint8_t *samples;
        JK_TRY(JK_TAKE(&run->arena, samples, jk_rect_area(window) * pixel));
        for (uint32_t i = 0; i < channels && !jk_rect_empty(window); i++)
            planes[c + i] =
                (jk_plane){samples + i * size, (window.x1 - window.x0) * pixel, pixel, size};
    }
    picture->planes = planes;
    JK_TRY(jk_decode(picture, 1, &run->resources));
    for (uint32_t c = 0; c < canvas->component_count; c += channels_from(run, selection, c))
        add_to_sum(sum, planes[c].samples,
                   jk_rect_area(selection->windows[c]) * (size_t)planes[c].pixel_stride);
    return JK_OK;
}
