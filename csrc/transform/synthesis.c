#include "transform/synthesis.h"

#include <string.h>

#include "transform/filters.h"

enum {
    MAX_REACH = 2,
    // Mirroring at an edge makes a resolution come back to rows of the one below it.
    KEPT_ROWS = 8,
    VALUE_SIZE = 4,
};

// Reads rows of one subband, keeping the runs of the row of blocks it is in.
typedef struct {
    jk_rect needed;
    float gain;
    uint32_t cell_y, first_y;
    jk_run *runs;
    size_t run_count;
} band_reader;

// One resolution, with the ones below it before it in memory.
struct jk_synthesis {
    jk_synthesis_task task; // with its own resolution and window
    const jk_resolution *resolution;
    const jk_inverse_kernels *kernels;
    bool reversible;
    int reach;
    band_reader bands[4]; // by orientation; LL is read here only by resolution 0
    size_t pairs, pitch;  // of each row
    uint8_t *lows, *highs, *inputs[2], *state, *rows;
    unsigned row_mask;
    int64_t next_pair; // of input rows
};

static void find_runs(const jk_synthesis *level, unsigned orientation, band_reader *band) {
    const jk_resolution *resolution = level->resolution;
    const unsigned width_log2 = resolution->block_width_log2;
    const unsigned height_log2 = resolution->block_height_log2;
    const unsigned b = orientation ? orientation - 1 : 0;
    const jk_rect cells = jk_rect_cells(band->needed, width_log2, height_log2);
    band->run_count = 0;
    for (uint32_t x = cells.x0; x < cells.x1; x++) {
        const jk_rect block =
            jk_rect_in_cell(resolution->bands[b].area, x, band->cell_y, width_log2, height_log2);
        const jk_rect part = jk_rect_intersect(block, band->needed);
        jk_run *run = &band->runs[band->run_count++];
        level->task.find_block(level->task.context, jk_band_number(level->task.resolution, b), x,
                               band->cell_y, run);
        run->count = part.x1 - part.x0;
        band->first_y = block.y0;
        if (run->samples) {
            run->samples += part.x0 - block.x0;
            run->rule.scale *= band->gain;
        } else if (band->run_count > 1 && !run[-1].samples) {
            run[-1].count += run->count;
            band->run_count--;
        }
    }
}

static band_reader *move_to_row(jk_synthesis *level, unsigned orientation, uint32_t y) {
    band_reader *band = &level->bands[orientation];
    if (y >> level->resolution->block_height_log2 != band->cell_y) {
        band->cell_y = y >> level->resolution->block_height_log2;
        find_runs(level, orientation, band);
    }
    return band;
}

static bool row_is_empty(jk_synthesis *level, unsigned orientation, uint32_t y) {
    if (jk_rect_empty(level->bands[orientation].needed))
        return true;
    const band_reader *band = move_to_row(level, orientation, y);
    return band->run_count == 1 && !band->runs->samples;
}

static void read_band_row(jk_synthesis *level, unsigned orientation, uint32_t y, void *to) {
    band_reader *band = &level->bands[orientation];
    if (jk_rect_empty(band->needed))
        return;
    if (orientation == JK_LL && level->task.resolution > 0) {
        const void *row = jk_synthesis_row(level - 1, y);
        const size_t count = band->needed.x1 - band->needed.x0;
        if (level->reversible)
            memcpy(to, row, count * VALUE_SIZE);
        else
            level->task.kernels->scale_row(to, row, count, band->gain);
        return;
    }
    move_to_row(level, orientation, y);
    level->kernels->dequantize(to, band->runs, band->run_count, y - band->first_y);
}

// Where the coefficient at position `x` of the interleaved row is kept.
static uint8_t *coefficient(const jk_synthesis *level, int64_t x) {
    const int64_t first_pair = level->task.window.x0 / 2;
    const int64_t index = (x >> 1) - first_pair + level->reach - !(x & 1);
    return (x & 1 ? level->highs : level->lows) + index * VALUE_SIZE;
}

// A lone sample at an odd position was doubled (F.3.7). For floats the gain sees to that.
static void halve_integers(void *row, size_t count) {
    for (int32_t *value = row; count--; value++)
        *value /= 2;
}

static void synthesize_across(jk_synthesis *level, uint32_t y, uint8_t *row) {
    const jk_rect area = level->resolution->area, window = level->task.window;
    const unsigned low = y & 1 ? JK_LH : JK_LL, high = low + 1;
    if (low == JK_LH && row_is_empty(level, low, y / 2) && row_is_empty(level, high, y / 2)) {
        memset(row, 0, 2 * level->pairs * VALUE_SIZE);
        return;
    }
    read_band_row(level, low, y / 2, coefficient(level, 2 * (int64_t)level->bands[low].needed.x0));
    read_band_row(level, high, y / 2,
                  coefficient(level, 2 * (int64_t)level->bands[high].needed.x0 + 1));
    if (area.x1 - area.x0 == 1) {
        uint8_t *only = row + area.x0 % 2 * VALUE_SIZE;
        memcpy(only, coefficient(level, area.x0), VALUE_SIZE);
        if (level->reversible && area.x0 % 2)
            halve_integers(only, 1);
        return;
    }
    const int64_t margin = 2 * level->reach - 1;
    for (int64_t x = (window.x0 & ~1u) - margin; x < area.x0; x++)
        memcpy(coefficient(level, x), coefficient(level, jk_mirror(x, area.x0, area.x1)),
               VALUE_SIZE);
    for (int64_t x = area.x1; x <= (window.x1 & ~1u) + margin; x++)
        memcpy(coefficient(level, x), coefficient(level, jk_mirror(x, area.x0, area.x1)),
               VALUE_SIZE);
    level->kernels->horizontal(row, level->lows, level->highs, level->pairs);
}

static uint8_t *kept_row(const jk_synthesis *level, int64_t y) {
    return level->rows + ((uint64_t)y & level->row_mask) * level->pitch;
}

static void synthesize_two_rows(jk_synthesis *level) {
    const jk_rect area = level->resolution->area;
    const int64_t pair = level->next_pair++;
    const bool first = pair == (int64_t)(level->task.window.y0 / 2) - level->reach;
    for (int odd = first; odd < 2; odd++) // the first even row has no effect
        synthesize_across(level, (uint32_t)jk_mirror(2 * pair + odd, area.y0, area.y1),
                          level->inputs[odd]);
    const int64_t y = 2 * (pair - level->reach) + 1;
    level->kernels->vertical(kept_row(level, y), kept_row(level, y + 1), level->inputs[0],
                             level->inputs[1], level->state, 2 * level->pairs);
}

void *jk_synthesis_row(jk_synthesis *level, uint32_t y) {
    const jk_rect area = level->resolution->area;
    if (level->task.resolution == 0) {
        read_band_row(level, JK_LL, y, level->rows);
        return level->rows;
    }
    uint8_t *row = kept_row(level, y);
    if (area.y1 - area.y0 == 1) {
        synthesize_across(level, y, row);
        if (level->reversible && y % 2)
            halve_integers(row, 2 * level->pairs);
    } else {
        while (2 * (level->next_pair - level->reach) < y)
            synthesize_two_rows(level);
    }
    return row + level->task.window.x0 % 2 * VALUE_SIZE;
}

// The scaling of F.3.8.2 in one direction.
static float gain(uint32_t length, bool high) {
    if (length == 1)
        return high ? 0.5f : 1.0f;
    return high ? JK_HIGH_GAIN : JK_K;
}

// Hands out memory from `base`, or with a NULL base only counts it.
typedef struct {
    uint8_t *base;
    size_t used;
} carver;

static void *carve(carver *space, size_t size) {
    space->used += jk_round_up(size, 64);
    return space->base ? space->base + space->used - jk_round_up(size, 64) : NULL;
}

static void carve_level(jk_synthesis *level, bool is_top, carver *space) {
    const jk_rect window = level->task.window;
    level->pairs = window.x1 / 2 - window.x0 / 2 + 1;
    level->pitch = jk_round_up(2 * level->pairs + JK_ROW_SLACK, 16) * VALUE_SIZE;
    level->row_mask = is_top || level->task.resolution == 0 ? 1 : KEPT_ROWS - 1;
    level->next_pair = (int64_t)(window.y0 / 2) - level->reach;
    level->rows = carve(space, (level->row_mask + 1) * level->pitch);
    const size_t half_row = (level->pairs + 2 * MAX_REACH + JK_ROW_SLACK) * VALUE_SIZE;
    level->lows = carve(space, half_row);
    level->highs = carve(space, half_row);
    level->inputs[0] = carve(space, level->pitch);
    level->inputs[1] = carve(space, level->pitch);
    level->state = carve(space, 2 * (size_t)level->reach * level->pitch);
    for (int b = 0; b < 4; b++) {
        const jk_rect cells =
            jk_rect_cells(level->bands[b].needed, level->resolution->block_width_log2, 0);
        level->bands[b].runs = carve(space, (cells.x1 - cells.x0) * sizeof(jk_run));
    }
}

static jk_synthesis *carve_levels(const jk_synthesis_task *task, carver *space) {
    jk_synthesis *levels = carve(space, (task->resolution + 1) * sizeof *levels);
    jk_synthesis level = {.task = *task, .reversible = task->component->style->coding.reversible};
    level.kernels = &task->kernels->inverse[level.reversible];
    level.reach = level.reversible ? 1 : 2;
    for (unsigned r = task->resolution + 1; r-- > 0;) {
        level.task.resolution = r;
        level.resolution = &task->component->resolutions[r];
        const jk_rect area = level.resolution->area;
        const jk_rect support =
            jk_synthesis_support(level.resolution, level.task.window, level.reversible);
        for (unsigned b = 0; b < 4; b++) {
            band_reader *band = &level.bands[b];
            *band = (band_reader){.gain = 1, .cell_y = UINT32_MAX};
            if (r > 0) {
                band->needed = jk_band_share(support, b);
                band->gain = gain(area.x1 - area.x0, b & 1) * gain(area.y1 - area.y0, b & 2);
            } else if (b == JK_LL) {
                band->needed = level.task.window;
            }
        }
        carve_level(&level, r == task->resolution, space);
        if (levels)
            levels[r] = level;
        level.task.window = level.bands[JK_LL].needed;
    }
    return levels ? levels + task->resolution : NULL;
}

jk_synthesis *jk_synthesis_start(const jk_synthesis_task *task, jk_scratch *scratch) {
    carver space = {0};
    carve_levels(task, &space);
    uint8_t *memory = jk_scratch_fit(scratch, space.used);
    if (!memory)
        return NULL;
    // What the kernels read beyond a row's end must not be a denormal, which is slow.
    memset(memory, 0, space.used);
    return carve_levels(task, &(carver){memory, 0});
}
