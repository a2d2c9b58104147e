// The entry point for libFuzzer.
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <time.h>

#include "trial.h"

target fuzzed; // the linker makes this one of the targets

// Under the sanitizers, and in processor time, so that a busy machine does not count.
static const double MOST_SECONDS = 2;

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

// libFuzzer's own limit is on the clock's time. It leaves in good order on this signal.
static void stop_when_due(double now) {
    const char *seconds = getenv("FUZZ_SECONDS");
    if (seconds && now > atof(seconds))
        raise(SIGUSR1);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t length) {
    if (length < sizeof(choices))
        return 0;
    const double start = cpu_seconds();
    stop_when_due(start);
    trial run;
    start_trial(&run, input, length);
    const jk_status status = fuzzed(&run);
    REQUIRE(status != JK_NO_MEMORY && status != JK_CALLBACK_FAILED);
    REQUIRE(status == JK_OK || strstr(run.error.message, "(at byte "));
    end_trial(&run);
    REQUIRE(cpu_seconds() - start < MOST_SECONDS);
    return 0;
}

const char *__asan_default_options(void) {
    return "hard_rss_limit_mb=1024";
}
