// Stands for the simulator of a fork, of which a module needs one macro and one member.
#ifndef CACHE_H
#define CACHE_H

#error "the simulator's header was compiled"

#define LINES_TO_BYTES(lines) ((lines)*BLOCK_SIZE)
#define L2C_SET 1

class CACHE : public MEMORY
{
    MEMORY *extra_interface;
    vector<Stepper *> steppers;
};

#endif
