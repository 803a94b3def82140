/* The engines of one address space. They are made when it first runs, and go with it. */
#pragma once

#include "core/emulation/guest.h"

#include <sys/types.h>

struct engines {
    struct guest_memory lines; /* its memory, for a guest that must see every line that is used */
    struct guest *guest;
    struct address_space *space;
    struct interpreter *interpreter;
    struct translator *translators[2]; /* by whether they stream; NULL until they are needed */
    pid_t translator_owner;            /* the host's process that has their code */
};

struct engines *engines_create(struct guest *guest);
void engines_forget_what_is_lost(struct engines *engines);

/* Those of the memory in hand, ready to run. */
static inline struct engines *engines_of(struct guest *guest)
{
    struct task_memory *memory = memory_of(&guest->process);
    struct engines *engines = memory->engines ? memory->engines : engines_create(guest);
    if (memory->space.access_lost || memory->space.code_lost)
        engines_forget_what_is_lost(engines);
    return engines;
}

/* One that does not stream stamps if the guest does. NULL if it cannot be had. */
struct translator *engines_translator(struct engines *engines, bool streams, struct error *error);
/* All are made again when they next run. The second keeps the interpreters. */
void engines_drop_all(struct guest *guest);
void engines_drop_translators(struct guest *guest);
