// Makes each allocation, thread start, read or poll of a target fail in turn.
//
//   faults index|write|decode allocation|read|poll < input      prints how many it failed
//
// The target must report the failure or give its usual result, and then give that result when it
// is run again on the same index. LeakSanitizer looks for leaks at the end.
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "trial.h"

typedef enum { NOTHING, ALLOCATION, READ, POLL } fault;

static _Atomic fault armed;
static atomic_long countdown;

static bool fails(fault kind) {
    return armed == kind && countdown-- == 0;
}

#define WRAP(result, name, failure, parameters, arguments)                                         \
    result __real_##name parameters;                                                               \
    result __wrap_##name parameters {                                                              \
        return fails(ALLOCATION) ? failure : __real_##name arguments;                              \
    }

// clang-format off
WRAP(void *, malloc, NULL, (size_t size), (size))
WRAP(void *, calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, NULL, (void *old, size_t size), (old, size))
WRAP(void *, aligned_alloc, NULL, (size_t alignment, size_t size), (alignment, size))
WRAP(int, pthread_create, EAGAIN,
     (pthread_t *thread, const pthread_attr_t *how, void *(*start)(void *), void *argument),
     (thread, how, start, argument))
// clang-format on

static bool may_read(void) {
    return !fails(READ);
}

static bool may_continue(void *context) {
    (void)context;
    return !fails(POLL);
}

static void start(trial *run, const uint8_t *input, size_t length) {
    start_trial(run, input, length);
    run->may_read = may_read;
    run->source.may_continue = run->resources.may_continue = may_continue;
    run->resources.threads = 3;
}

static long fail_in_turn(target *work, fault kind, const uint8_t *input, size_t length) {
    trial run;
    start(&run, input, length);
    const jk_status usual = work(&run);
    const uint64_t usual_sum = run.sum;
    end_trial(&run);
    REQUIRE(usual == JK_OK);
    for (long turn = 0;; turn++) {
        start(&run, input, length);
        countdown = turn;
        armed = kind;
        jk_status status = work(&run);
        armed = NOTHING;
        const bool failed = countdown < 0;
        if (failed && (kind != ALLOCATION || status != JK_OK)) {
            REQUIRE(status == (kind == ALLOCATION ? JK_NO_MEMORY : JK_CALLBACK_FAILED));
            run.sum = 0;
            status = work(&run);
        }
        REQUIRE(status == JK_OK && run.sum == usual_sum);
        end_trial(&run);
        if (!failed)
            return turn;
    }
}

int main(int count, char **arguments) {
    static uint8_t input[1 << 20];
    const size_t length = fread(input, 1, sizeof input, stdin);
    REQUIRE(count == 3 && length >= sizeof(choices) && feof(stdin));
    const char name = arguments[1][0], kind = arguments[2][0];
    target *work = name == 'i' ? try_index : name == 'w' ? try_write : try_decode;
    printf("%ld\n", fail_in_turn(work,
                                 kind == 'a'   ? ALLOCATION
                                 : kind == 'r' ? READ
                                               : POLL,
                                 input, length));
    return 0;
}
