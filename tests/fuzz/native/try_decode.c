// Decodes what was chosen at each SIMD level. The levels must agree, whatever the damage.
#include "trial.h"

// A few header bytes can announce every pass of a block, so the work is bounded here.
enum { MOST_SAMPLE_PASSES = 1 << 19 };

static void bound_work(const jk_selection *selection, uint8_t *cut) {
    size_t left = MOST_SAMPLE_PASSES;
    for (size_t i = 0; i < selection->blocks.count; i++) {
        const jk_block *block = &selection->blocks.items[i];
        const size_t samples = jk_sample_count(block->width, block->height, 1);
        cut[i] = (uint8_t)JK_MIN(cut[i], left / samples);
        left -= cut[i] * samples;
    }
}

static jk_status decode_with(trial *run, const jk_kernels *kernels, jk_picture picture,
                             uint64_t *sum) {
    run->resources.kernels = kernels;
    JK_TRY(render(run, &picture, sum));
    for (size_t i = 0; i < picture.selection->blocks.count; i++) {
        const jk_block_outcome *outcome = &picture.outcomes[i];
        REQUIRE(outcome->passes <= picture.cut[i]);
        REQUIRE(outcome->bytes <= picture.selection->blocks.items[i].bytes);
        add_to_sum(sum, outcome, offsetof(jk_block_outcome, invisible) + 1);
    }
    add_to_sum(sum, &picture.damage.count, sizeof picture.damage.count);
    return JK_OK;
}

static jk_status compare_levels(trial *run, jk_selection *selection) {
    JK_TRY(select_chosen(run, chosen_request, selection));
    uint8_t *cut;
    jk_visibility *visibility;
    JK_TRY(make_cut(run, selection, run->chosen.dropped_passes, &cut));
    JK_TRY(make_visibility(run, selection, &visibility));
    bound_work(selection, cut);
    const jk_picture picture = {selection, cut, .visibility = visibility};
    JK_TRY(decode_with(run, &jk_portable_kernels, picture, &run->sum));
    for (jk_simd_level level = JK_PORTABLE + 1; level <= jk_best_simd_level(); level++) {
        uint64_t sum = 0;
        JK_TRY(decode_with(run, jk_kernels_for(level), picture, &sum));
        REQUIRE(sum == run->sum);
    }
    return JK_OK;
}

jk_status try_decode(trial *run) {
    JK_TRY(open_index(run));
    jk_selection selection = {0};
    const jk_status status = compare_levels(run, &selection);
    jk_selection_free(&selection);
    return status;
}
