/* How close estimates come to `full`, and how often their intervals hold it. Usage: accuracy [SEEDS] */
#include "bench/study.h"
#include "core/base/allocate.h"

#include <stdio.h>

static void record(size_t number, void *windows)
{
    *(size_t *)windows = study_recording(number % STUDY_PROGRAMS, number / STUDY_PROGRAMS).windows;
}

int main(int argc, char **argv)
{
    unsigned seeds = argc > 1 ? (unsigned)strtoul(argv[1], NULL, 10) : 200;
    size_t windows[STUDY_PROGRAMS * STUDY_MACHINES];
    if (argc > 2 || !seeds) {
        fputs("usage: accuracy [SEEDS]\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("Recording every window of six programs on six machines, unless accuracy/ has them already.");
    study_in_parallel(COUNT_OF(windows), record, windows, sizeof *windows);
    bool replays_met = study_replays(seeds), real_runs_met = study_real_runs();
    return !(replays_met && real_runs_met);
}
