#include "core/emulation/engines.h"

#include "core/emulation/riscv/x86/translator.h"

#include <unistd.h>

static uint8_t *locate_line(struct guest_memory *memory, uint64_t address, enum access access)
{
    const struct engines *engines = (struct engines *)memory;
    uint8_t *line = address_space_range(engines->space, address, LINE_BYTES, access);
    return engines->guest->process.failed ? NULL : line;
}

/* In a forked child they are not destroyed, since something else may have been mapped where their code was. */
static void drop_translators(struct engines *engines)
{
    for (size_t i = 0; i < COUNT_OF(engines->translators); i++) {
        if (engines->translators[i] && engines->translator_owner == getpid())
            translator_destroy(engines->translators[i]);
        engines->translators[i] = NULL;
    }
}

static void release(struct engines *engines)
{
    drop_translators(engines);
    interpreter_destroy(engines->interpreter);
    free(engines);
}

struct engines *engines_create(struct guest *guest)
{
    struct task_memory *memory = memory_of(&guest->process);
    struct address_space *space = &memory->space;
    struct engines *engines = memory->engines = allocate(1, sizeof *engines);
    *engines =
        (struct engines){.lines = {.locate = locate_line, .granule_bits = LINE_BITS}, .guest = guest, .space = space};
    /* The bounds of a region are addresses in the first executable. */
    space->memory.watched = space->asids.code ? NULL : &guest->watched;
    engines->lines.own_pages = space->memory.own_pages;
    engines->interpreter =
        interpreter_create(guest->sees_lines ? &engines->lines : &space->memory, &guest->blocks, space->asids.code);
    guest->process.release_engines = release;
    return engines;
}

void engines_forget_what_is_lost(struct engines *engines)
{
    struct address_space *space = engines->space;
    /* A space that has just been given its page table needs code that checks its stores. */
    if (engines->lines.own_pages != space->memory.own_pages)
        drop_translators(engines);
    engines->lines.own_pages = space->memory.own_pages;
    if (space->access_lost)
        interpreter_forget_memory(engines->interpreter);
    if (space->code_lost)
        interpreter_forget_code(engines->interpreter);
    for (size_t i = 0; space->code_lost && i < COUNT_OF(engines->translators); i++)
        if (engines->translators[i])
            translator_forget_code(engines->translators[i]);
    space->access_lost = space->code_lost = false;
}

struct translator *engines_translator(struct engines *engines, bool streams, struct error *error)
{
    const struct guest *guest = engines->guest;
    struct address_space *space = engines->space;
    /* A fork that only looks ahead has not been told to resume. */
    if (streams && engines->translator_owner != getpid())
        drop_translators(engines);
    if (!engines->translators[streams]) {
        engines->translators[streams] =
            translator_create(&space->memory, space->base, engines->interpreter, streams ? NULL : guest->stamps,
                              streams, guest->engine == ENGINE_PLAIN_TRANSLATOR, error);
        engines->translator_owner = getpid();
    }
    return engines->translators[streams];
}

void engines_drop_all(struct guest *guest)
{
    for (size_t i = 0; i < guest->process.memory_count; i++) {
        struct task_memory *memory = guest->process.memories[i];
        if (memory->engines)
            release(memory->engines);
        memory->engines = NULL;
    }
}

void engines_drop_translators(struct guest *guest)
{
    for (size_t i = 0; i < guest->process.memory_count; i++)
        if (guest->process.memories[i]->engines)
            drop_translators(guest->process.memories[i]->engines);
}
