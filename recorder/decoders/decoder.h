/* From an instruction's bytes to what a timing model needs. The decoders of x86-64 and AArch64 are modules, so that
 * their libraries are loaded only when they are used. */
#pragma once

#include "base/error.h"
#include "core/emulation/listing.h"

/* x86's carry flag stands apart, since some instructions write only the others. */
enum { FLAGS_REGISTER = LIVESIM_FIRST_FLOAT_REGISTER - 2, CARRY_REGISTER };

struct decoder {
    /* Fills in an instruction that has its pc, its length and its bytes; false if those are none that it knows. What
     * it says of memory operands is for wrong paths only. */
    bool (*describe)(struct listed *listed);
    /* In assembly language. The decoder of RISC-V has none. */
    bool (*print)(const struct listed *listed, char *text, size_t room);
};

/* It stays loaded. */
const struct decoder *decoder_open(enum isa isa, struct error *error);
extern const struct decoder riscv_decoder, livesim_decoder;

/* One of the recorder's modules. The caller frees it. */
char *recorder_module_path(const char *name);

/* A fifth is left out. */
static inline void list_register(uint8_t names[4], unsigned name)
{
    for (size_t i = 0; i < 4 && names[i] != name && name; i++)
        if (!names[i]) {
            names[i] = (uint8_t)name;
            return;
        }
}
