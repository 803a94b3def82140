/* The fast engine: RISC-V translated to x86-64. It borrows the memory, the interpreter and the stamps. */
#pragma once

#include "core/emulation/block_log.h"
#include "core/emulation/riscv/interpreter.h"
#include "core/emulation/stamps.h"

/* How much inaccessible host memory must lie on each side of the guest's. */
enum { GUEST_GUARD_BYTES = 2 << 20 };

struct translator;

/* Whether this host can run translated code at all. */
bool translator_available(void);

/* `guest_base` is where the whole guest address space lies in the host's, protected as the guest's pages are. With
 * `stamps` it stamps every access. A `plain` one uses no instruction that an x86-64 host might lack. */
struct translator *translator_create(struct guest_memory *memory, uint8_t *guest_base, struct interpreter *interpreter,
                                     struct stamps *stamps, bool plain, struct error *error);
void translator_destroy(struct translator *translator);

/* Runs until exactly `until` instructions have retired, unless something stops it before. */
enum stop translator_run(struct translator *translator, struct cpu *cpu, uint64_t until);

/* From now on it tells the follower all that it runs, and stamps nothing. */
void translator_follow(struct translator *translator, struct follower *follower);

void translator_forget_code(struct translator *translator);
