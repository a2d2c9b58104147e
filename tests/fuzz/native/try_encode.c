// The encoder trusts its header, so this makes one as jp2kit/codec/encode/parameters.py does.
#include "try_encode.h"

#include "codestream/write_params.h"

enum { MOST_COMPONENTS = 4, MOST_SIDE = 32, GUARD_BITS = 2 };
enum {
    REVERSIBLE = 4,
    SIXTEEN_BITS = 8,
    SIGNED = 16,
    TILED = 32,
    TRANSFORMED = 64,
    PORTABLE = 128
};

// An encode loses no bytes, so `lost_at` holds the mode switches and these, and `lost_length` the
// rows of a strip.
enum { TALL = 64, UNCACHED = 128, TALL_FACTOR = 41 };

// Only the current strip is in memory, so that the sanitizer sees a read outside it.
typedef struct {
    const uint8_t *image;
    size_t row_bytes, components;
    jk_plane *planes;
    uint8_t *strip;
    uint32_t left; // the first column that is encoded
} strips;

static bool load_strip(void *context, uint32_t y0, uint32_t y1) {
    strips *source = context;
    free(source->strip);
    if (!(source->strip = malloc((y1 - y0) * source->row_bytes)))
        return false;
    memcpy(source->strip, source->image + y0 * source->row_bytes, (y1 - y0) * source->row_bytes);
    for (size_t c = 0; c < source->components; c++)
        source->planes[c].samples =
            source->strip + (source->left * source->components + c) * source->planes[c].sample_size;
    return true;
}

// Encodes the image or its last tile again in strips, which must give every block the same bytes.
static jk_status compare_with_strips(trial *run, const jk_encoding *whole, strips *source) {
    jk_selection selection = {0};
    jk_encoding encoding = {&selection,
                            source->planes,
                            .measures = whole->measures,
                            .load_strip = load_strip,
                            .context = source,
                            .strip_rows = run->chosen.lost_length};
    const jk_canvas *canvas = &run->index.canvas;
    const jk_rect area = run->chosen.lost_length % 2
                             ? canvas->area
                             : jk_tile_area(canvas, jk_tile_count(canvas) - 1);
    source->left = area.x0;
    jk_status status = jk_select_blank(&run->index, area, &selection, &run->error);
    if (status == JK_OK)
        status = jk_encode(&encoding, &run->resources);
    for (size_t i = 0; status == JK_OK && i < selection.blocks.count; i++) {
        const size_t before = whole->selection->blocks.count - selection.blocks.count;
        const jk_block *a = &selection.blocks.items[i];
        const jk_block *b = &whole->selection->blocks.items[before + i];
        REQUIRE(a->passes == b->passes && a->bytes == b->bytes);
        REQUIRE(!a->bytes ||
                !memcmp(selection.codewords.items + jk_contributions_of(&selection, a)->offset,
                        whole->selection->codewords.items +
                            jk_contributions_of(whole->selection, b)->offset,
                        a->bytes));
    }
    free(source->strip);
    jk_encoding_free(&encoding);
    jk_selection_free(&selection);
    return status == JK_CALLBACK_FAILED ? JK_NO_MEMORY : status;
}

static jk_component_style make_style(const choices *chosen, unsigned precision) {
    const bool reversible = chosen->format & REVERSIBLE;
    jk_component_style style = {
        .coding = {chosen->reduce % 6, 2 + chosen->left % 5, 2 + chosen->top % 5,
                   .modes = chosen->coder & HIGH_THROUGHPUT
                                ? jk_recoded_modes(chosen->lost_at, true)
                                : chosen->lost_at % JK_HIGH_THROUGHPUT,
                   .reversible = reversible},
        .quantization = {.kind = reversible ? JK_UNQUANTIZED : JK_EXPLICIT_STEPS, GUARD_BITS}};
    memset(style.coding.precinct_sizes, JK_DEFAULT_PRECINCT_SIZES,
           sizeof style.coding.precinct_sizes);
    for (unsigned band = 0; band <= 3u * style.coding.levels; band++)
        style.quantization.steps[band] =
            (uint16_t)((precision + (band ? 1 + (band % 3 == 0) : 0)) << 11);
    return style;
}

static jk_status put_header(const choices *chosen, jk_buffer *header) {
    const uint8_t precision = chosen->format & SIXTEEN_BITS ? 16 : 8;
    jk_component components[MOST_COMPONENTS];
    jk_component_style styles[MOST_COMPONENTS];
    for (int c = 0; c < MOST_COMPONENTS; c++) {
        components[c] = (jk_component){precision, chosen->format & SIGNED, 1, 1};
        styles[c] = make_style(chosen, precision);
    }
    const uint32_t tile = chosen->format & TILED ? 9 + chosen->layers % 32 : MOST_SIDE;
    // A tall image has several patches at each level, and so several strips.
    const bool is_tall = chosen->lost_at & TALL;
    const uint32_t height = (1 + chosen->height % MOST_SIDE) * (is_tall ? TALL_FACTOR : 1);
    const jk_canvas canvas = {.high_throughput = chosen->coder & HIGH_THROUGHPUT,
                              .area = {0, 0, 1 + chosen->width % (is_tall ? 3 : MOST_SIDE), height},
                              .tile_width = tile,
                              .tile_height = tile * (is_tall ? TALL_FACTOR : 1),
                              .component_count = 1 + chosen->format % MOST_COMPONENTS,
                              .components = components};
    const jk_style style = {
        .layers = 1, .component_transform = chosen->format & TRANSFORMED, .components = styles};
    return jk_put_blank_header(header, &canvas, &style);
}

static jk_status open_blank(trial *run) {
    jk_buffer header = {0};
    jk_index_close(&run->index);
    jk_status status = put_header(&run->chosen, &header);
    if (status == JK_OK)
        status = open_written(&run->index, &header, &run->error);
    free(header.items);
    return status;
}

jk_status encode_input(trial *run, jk_encoding *encoding, jk_coefficient_cache *cache) {
    JK_TRY(open_blank(run));
    const jk_canvas *canvas = &run->index.canvas;
    const uint8_t size = canvas->components->precision / 8;
    const ptrdiff_t pixel = canvas->component_count * size;
    const size_t length = jk_rect_area(canvas->area) * (size_t)pixel;
    uint8_t *samples;
    jk_plane *planes;
    JK_TRY(JK_TAKE(&run->arena, samples, length));
    JK_TRY(JK_TAKE(&run->arena, planes, canvas->component_count));
    for (size_t i = 0; i < length; i++)
        samples[i] = run->bytes[i % run->source.end];
    for (uint32_t c = 0; c < canvas->component_count; c++)
        planes[c] = (jk_plane){samples + c * size, canvas->area.x1 * pixel, pixel, size};

    jk_visibility *visibility;
    JK_TRY(jk_select_blank(&run->index, canvas->area, encoding->selection, &run->error));
    JK_TRY(make_visibility(run, encoding->selection, &visibility));
    encoding->planes = planes;
    encoding->visibility = visibility;
    // When errors are measured, an HT block gets a set for every plane.
    encoding->measures = visibility || run->chosen.flags & MEASURE_ERRORS;
    if (encoding->measures && !(run->chosen.lost_at & UNCACHED)) {
        JK_TRY(jk_cache_init(cache, encoding->selection->blocks.count));
        encoding->cache = cache;
    }
    if (run->chosen.format & PORTABLE)
        run->resources.kernels = &jk_portable_kernels;
    JK_TRY(jk_encode(encoding, &run->resources));
    strips source = {
        samples, canvas->area.x1 * (size_t)pixel, canvas->component_count, planes, NULL, 0};
    return run->chosen.lost_length ? compare_with_strips(run, encoding, &source) : JK_OK;
}
