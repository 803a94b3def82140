/* A running program: a process and the engines that drive it. It can run at full speed, or serve as an instruction
 * source, and change between the two at any instruction. It borrows its program and its stamps. */
#pragma once

#include "core/emulation/linux/process.h"
#include "core/emulation/source.h"
#include "core/emulation/stamps.h"

enum engine {
    ENGINE_FASTEST,
    ENGINE_INTERPRETER,
    ENGINE_TRANSLATOR,
    ENGINE_PLAIN_TRANSLATOR, /* as on an x86-64 host without BMI2, FMA or SSE4.1 */
};

struct guest {
    struct source source;
    struct process process;
    struct interpreter *interpreter;
    struct translator *translator;
    struct stamps *stamps;
};

/* With `stamps`, guest_run() stamps every access; the caller keeps their horizon beyond `until`. */
struct guest *guest_create(const struct program *program, const struct world *world, enum engine engine,
                           struct stamps *stamps, struct error *error);
void guest_destroy(struct guest *guest);

/* Runs until `until` instructions have retired since the start, or the program has ended. */
bool guest_run(struct guest *guest, uint64_t until, struct error *error);

static inline uint64_t guest_retired(const struct guest *guest)
{
    return guest->process.cpu.retired;
}
