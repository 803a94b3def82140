#include "stepper.h"

namespace knob
{
extern int stride;
}

uint64_t Stepper::step(uint64_t address) const
{
    return address + LINES_TO_BYTES(knob::stride);
}
