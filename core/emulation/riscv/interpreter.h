/* The portable engine, and the reference for the translator. It always says what it ran. It borrows the memory and the
 * table of blocks that it is given. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/riscv/decode.h"
#include "core/emulation/source.h"

struct interpreter;

enum { INTERPRETED_INSTRUCTIONS = 256 };

/* `asid` goes into the address of each instruction that it describes. */
struct interpreter *interpreter_create(struct guest_memory *memory, struct block_table *blocks, uint64_t asid);
void interpreter_destroy(struct interpreter *interpreter);

/* Adds to `trace` until something stops it. It runs `limit` instructions if those are at most INTERPRETED_INSTRUCTIONS
 * and fit, and else nearly as many as it may. The trace must have room for a block, and for half of its addresses. */
enum stop interpreter_run(struct interpreter *interpreter, struct cpu *cpu, uint64_t limit, struct trace *trace);
/* The same on a machine whose counter of cycles stands at `cycle`. It stops before any instruction but the first that
 * reads a clock, since the time of those before it is not known yet. */
enum stop interpreter_run_timed(struct interpreter *interpreter, struct cpu *cpu, uint64_t cycle, uint64_t limit,
                                struct trace *trace);
/* What rdcycle would read. Without timing it goes on by one for each instruction. */
uint64_t interpreter_cycle(const struct interpreter *interpreter, const struct cpu *cpu);

/* The description of some instructions that follow each other from `pc` on. */
struct code_block *interpreter_describe(struct interpreter *interpreter, const struct decoded *instructions,
                                        size_t count, uint64_t pc);
/* Its way to memory, which the translator borrows. */
struct shortcuts *interpreter_shortcuts(struct interpreter *interpreter);

/* To be called when a granule that it may have used is gone, and when code has changed. */
void interpreter_forget_memory(struct interpreter *interpreter);
void interpreter_forget_code(struct interpreter *interpreter);
