// Calls the functions of this folder where there is no Python, as under an emulator.
//
//   program                     prints the number of the best level
//   program check_NAME SEEDS    prints each seed that fails at that level, and why
//   program checksum_NAME       prints the sums of standard input at that level and the portable
#include <dlfcn.h>
#include <inttypes.h>
#include <stdio.h>

#include "simd/kernels.h"

typedef const char *check(const jk_kernels *kernels, unsigned seed, const jk_kernels *twin);
typedef uint64_t checksum(const jk_kernels *kernels, const uint8_t *codestream, size_t length);

static void print_failures(check *run, const jk_kernels *best, unsigned seeds) {
    for (unsigned seed = 0; seed < seeds; seed++) {
        const char *failure = run(best, seed, &jk_portable_kernels);
        if (failure)
            printf("seed %u: %s\n", seed, failure);
    }
}

static int print_sums(checksum *sum, const jk_kernels *best) {
    static uint8_t input[1 << 24];
    const size_t length = fread(input, 1, sizeof input, stdin);
    if (!feof(stdin))
        return 1;
    printf("%" PRIu64 " %" PRIu64 "\n", sum(best, input, length),
           sum(&jk_portable_kernels, input, length));
    return 0;
}

int main(int count, char **arguments) {
    if (count == 1)
        return printf("%d\n", jk_best_simd_level()) < 0;
    const jk_kernels *best = jk_kernels_for(jk_best_simd_level());
    void *function = dlsym(dlopen(NULL, RTLD_NOW), arguments[1]);
    if (!function || best == &jk_portable_kernels)
        return 2;
    if (count == 2)
        return print_sums((checksum *)function, best);
    print_failures((check *)function, best, (unsigned)atoi(arguments[2]));
    return 0;
}
