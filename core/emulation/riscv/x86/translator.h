/* The fast engine: RISC-V translated to x86-64. It borrows the memory, the interpreter and the stamps. */
#pragma once

#include "core/emulation/riscv/interpreter.h"
#include "core/emulation/stamps.h"

/* How much inaccessible host memory must lie on each side of the guest's. */
enum { GUEST_GUARD_BYTES = 2 << 20 };

struct translator;

/* Whether this host can run translated code at all. */
bool translator_available(void);

/* `guest_base` is where the whole guest address space lies in the host's, protected as the guest's pages are. With
 * `stamps` it stamps every access. One that `streams` says what it runs, and has no stamps. A `plain` one uses no
 * instruction that an x86-64 host might lack. */
struct translator *translator_create(struct guest_memory *memory, uint8_t *guest_base, struct interpreter *interpreter,
                                     struct stamps *stamps, bool streams, bool plain, struct error *error);
void translator_destroy(struct translator *translator);

/* Runs until exactly `until` instructions have retired, unless something stops it before. One that streams adds them to
 * `trace`, and returns earlier if that is nearly full. Any other uses `trace` as it likes. */
enum stop translator_run(struct translator *translator, struct cpu *cpu, uint64_t until, struct trace *trace);

void translator_forget_code(struct translator *translator);
