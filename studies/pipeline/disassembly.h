/* An instruction as text. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/source.h"

struct disassembly {
    char text[48];
};

/* In RISC-V's assembly language, without aliases, and a compressed one as what it stands for; or in that of a
 * recording. Where `code` is NULL or
 * lacks it, as for a trace, the text is its kind and its registers. */
struct disassembly disassemble(struct guest_memory *code, const struct livesim_uop *instruction);
