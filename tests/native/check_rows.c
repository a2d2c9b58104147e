// Checks each row kernel against its portable twin. They must give the same bits.
#include "check.h"

enum { LONGEST = 600, ROOM = 4 * JK_PLANE_PITCH, ROWS = 5 };

typedef union {
    int32_t integers[ROOM];
    float reals[ROOM];
    uint16_t stored[2 * ROOM];
} row;

// One set for the kernel under test, and one for its twin.
static row sets[2][ROWS];
static bool reversible;
static size_t count;

static void start(unsigned seed) {
    random_state = seed;
    reversible = seed % 2;
    count = 1 + random_below(seed % 4 < 2 ? 40 : LONGEST);
    const unsigned shift = random_below(28);
    for (int r = 0; r < ROWS; r++)
        for (int i = 0; i < ROOM; i++)
            if (reversible)
                sets[0][r].integers[i] = (int32_t)random_bits() >> shift;
            else
                sets[0][r].reals[i] = (float)((int32_t)random_bits() >> shift) / 4;
    memcpy(sets[1], sets[0], sizeof sets[0]);
}

// `call` runs twice, with `all`, `inverse`, `forward` and `rows` set. It must change the first row.
#define CHECK(name, call)                                                                          \
    const char *check_##name(const jk_kernels *kernels, unsigned seed, const jk_kernels *twin) {   \
        static row before;                                                                         \
        start(seed);                                                                               \
        before = sets[0][0];                                                                       \
        for (int side = 0; side < 2; side++) {                                                     \
            const jk_kernels *all = side ? twin : kernels;                                         \
            const jk_inverse_kernels *inverse = &all->inverse[reversible];                         \
            const jk_forward_kernels *forward = &all->forward[reversible];                         \
            row *rows = sets[side];                                                                \
            random_state = seed;                                                                   \
            (void)inverse, (void)forward;                                                          \
            call;                                                                                  \
        }                                                                                          \
        REQUIRE(memcmp(sets[0], sets[1], sizeof sets[0]) == 0);                                    \
        REQUIRE(count < 8 || memcmp(&before, &sets[0][0], sizeof before) != 0);                    \
        return NULL;                                                                               \
    }

static void dequantize(const jk_inverse_kernels *inverse, row *rows) {
    jk_run runs[4];
    for (int i = 0; i < 4; i++) {
        const unsigned planes = 1 + random_below(JK_MAX_PLANES);
        const unsigned passes = 1 + random_below(jk_passes_in((int)planes));
        const unsigned roi_shift = random_below(3) ? 0 : random_below(planes);
        runs[i] =
            (jk_run){i == 2 ? NULL : rows[1 + i].stored, 8, jk_samples_are_wide(passes) ? 1024 : 0,
                     count, jk_dequantizer_for((int)planes, passes, 0.37f, roi_shift)};
    }
    inverse->dequantize(rows, runs, 4, random_below(9));
}

// The state's layout depends on the width of a vector, so it starts as zeros and is not compared.
// Nor are the values that a kernel may write past the rows' ends.
static void synthesize(const jk_inverse_kernels *inverse, row *rows) {
    static _Alignas(64) int32_t state[4 * 2 * (LONGEST + 16)], odd[2 * (LONGEST + 16)],
        even[2 * (LONGEST + 16)];
    memset(state, 0, sizeof state);
    for (int step = 0; step < 6; step++) {
        jk_row_pair pair = {{0}, 1.25f, count, state, odd, even};
        for (int band = 0; band < 4; band++)
            pair.bands[band] = rows[1 + band].integers + random_below(1000);
        if (random_below(3) == 0)
            pair.bands[JK_LH] = NULL;
        inverse->synthesize(&pair);
    }
    memcpy(rows[0].integers, odd, 2 * count * sizeof *odd);
    memcpy(rows[0].integers + 2 * LONGEST, even, 2 * count * sizeof *even);
}

static jk_sample_format random_format(void) {
    const unsigned precision = 1 + random_below(31);
    return (jk_sample_format){(uint8_t)precision,
                              precision <= 8    ? 1
                              : precision <= 16 ? 2
                                                : 4,
                              random_below(2)};
}

static void interleave(const jk_kernels *all, row *rows) {
    const unsigned size = 1u << random_below(3);
    all->interleave(rows, rows + 1, count, size, 2 + random_below(3));
}

static void mask(const jk_kernels *all, row *rows) {
    const size_t width = 1 + count % 64;
    for (int i = 0; i < ROOM; i++)
        rows[1].reals[i] = (float)random_below(90) - 45;
    rows->reals[0] = all->masking_factor(rows[1].reals, rows[1].reals, jk_sample_pitch(width),
                                         width, 1 + count / 10, 4u << random_below(3));
}

static void from_samples(const jk_forward_kernels *forward, row *rows) {
    const jk_sample_format format = random_format();
    // Samples of four bytes must fit their precision, or shifting their level could overflow.
    for (int i = 0; format.size == 4 && i < ROOM; i++)
        rows[1].integers[i] = (int32_t)random_below(1u << (format.precision - 1));
    forward->from_samples(rows, (const uint8_t *)(rows + 1), format.size * (1 + random_below(4)),
                          count, format);
}

// What it writes past the rows' ends depends on the width of a vector.
static void forward_horizontal(const jk_forward_kernels *forward, row *rows) {
    static row lows, highs;
    forward->horizontal(&lows, &highs, rows + 2, count);
    const size_t size = (count + (reversible ? 2 : 4)) * sizeof(int32_t);
    memcpy(rows, &lows, size);
    memcpy(rows + 1, &highs, size);
}

// Fills row 1 with coefficients of up to 24 bit-planes, and row 2 with propagation flags. Returns
// the number of planes.
static unsigned fill_block(row *rows, bool integers) {
    const unsigned planes = 1 + random_below(24);
    for (int i = 0; i < ROOM; i++) {
        const int32_t magnitude = (int32_t)(random_below(1u << planes) >> random_below(planes));
        const int32_t sign = random_below(2) ? 1 : -1;
        if (integers)
            rows[1].integers[i] = sign * magnitude;
        else
            rows[1].reals[i] = (float)sign * ((float)magnitude + (float)random_below(4) / 8);
        rows[2].stored[i] = (uint16_t)random_below(2);
    }
    return planes;
}

static void magnitude_bits(const jk_forward_kernels *forward, row *rows) {
    uint32_t sum;
    fill_block(rows, reversible);
    rows->integers[0] = (int32_t)forward->magnitude_bits(rows + 1, count, &sum);
    rows->integers[1] = (int32_t)sum;
}

static void quantize(const jk_forward_kernels *forward, row *rows) {
    const unsigned planes = fill_block(rows, reversible);
    forward->quantize(rows[0].stored, planes > JK_NARROW_PLANES ? rows[3].stored : NULL, rows + 1,
                      count, planes);
}

static jk_plane_of_block random_plane(row *rows) {
    const unsigned plane = random_below(fill_block(rows, false));
    return (jk_plane_of_block){rows[1].reals, rows[2].stored, jk_round_up(count, 16),
                               (float)(1u << plane), reversible && plane == 0 ? 0 : 0.5f};
}

static void pass_errors(const jk_kernels *all, row *rows) {
    const jk_plane_of_block plane = random_plane(rows);
    all->pass_errors(&plane, random_below(12), rows->reals);
}

static void pass_values(const jk_kernels *all, row *rows) {
    const jk_plane_of_block plane = random_plane(rows);
    rows[3].reals[0] = all->pass_values(&plane, (jk_pass_kind)random_below(3), rows->reals);
}

static void squared_error(const jk_kernels *all, row *rows) {
    const jk_sample_format format = random_format();
    // The longest rows cross the runs that are summed as integers.
    const double error = all->squared_error(rows + 1, rows + 2, 7 * count, format);
    memcpy(rows, &error, sizeof error);
}

CHECK(dequantize, dequantize(inverse, rows))
CHECK(synthesize, synthesize(inverse, rows))
CHECK(to_rgb, inverse->to_rgb((uint8_t *)rows, (void *[]){rows + 1, rows + 2, rows + 3}, count))
CHECK(colour, inverse->colour(rows, rows + 1, rows + 2, count))
CHECK(to_samples, inverse->to_samples(rows, rows + 1, count, random_format()))
CHECK(scale_row, all->scale_row(rows[0].reals, rows[1].reals, count, 1.25f))
CHECK(interleave, interleave(all, rows))
CHECK(masking_factor, mask(all, rows))
CHECK(from_samples, from_samples(forward, rows))
CHECK(forward_colour, forward->colour(rows, rows + 1, rows + 2, count))
CHECK(forward_vertical, forward->vertical(rows, rows + 1, rows + 2, rows + 3, rows + 4, count))
CHECK(forward_horizontal, forward_horizontal(forward, rows))
CHECK(put, forward->put(rows, rows + 1, count, 1.25f))
CHECK(magnitude_bits, magnitude_bits(forward, rows))
CHECK(quantize, quantize(forward, rows))
CHECK(pass_errors, pass_errors(all, rows))
CHECK(pass_values, pass_values(all, rows))
CHECK(squared_error, squared_error(all, rows))
