/* RISC-V by our own table, and the few instructions that only a kernel runs. */
#include "core/emulation/riscv/decode.h"
#include "recorder/decoders/decoder.h"

#include <string.h>

static bool describe(struct listed *listed)
{
    enum { CLASS_MASK = 0x707f, PRIVILEGED = 0x73 };
    struct livesim_uop *instruction = &listed->instruction;
    struct decoded decoded;
    uint32_t bits;
    memcpy(&bits, listed->bytes, sizeof bits);
    if ((bits & CLASS_MASK) == PRIVILEGED) {
        instruction->operation = LIVESIM_OPERATION_SYSTEM;
        return true;
    }
    if (!decode(bits, &decoded) || decoded.length_bytes != instruction->length_bytes)
        return false;
    *instruction = decode_describe(&decoded, instruction->pc);
    listed->target = decode_target(&decoded, instruction->pc);
    /* QEMU does not say what is prefetched. */
    instruction->prefetch = LIVESIM_PREFETCH_NONE;
    return true;
}

const struct decoder riscv_decoder = {describe, NULL};
