/* The record in which every stored format holds what an instruction is. Each format has the pc and the target beside it
 * in a way of its own. The record is part of released files, so it stays as it is when the plugin interface changes.
 *
 *   0-3  sources         8  operation      10  branch   12  loads    14  access_bytes
 *   4-7  destinations    9  length_bytes   11  taken    13  stores */
#pragma once

#include "base/bytes.h"

#include <livesim/instruction.h>

enum { STORED_INSTRUCTION_BYTES = 15 };

void stored_instruction_put(const struct livesim_instruction *instruction, struct buffer *out);
/* False if the record is cut short, or its `taken` is neither 0 nor 1. */
bool stored_instruction_take(struct livesim_instruction *instruction, struct reader *in);

/* Whether a core can take an instruction that was read from a file. */
bool instruction_is_sound(const struct livesim_instruction *instruction);
