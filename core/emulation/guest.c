#include "core/emulation/guest.h"

#include "core/base/allocate.h"
#include "core/emulation/riscv/x86/translator.h"

static bool handle_stop(struct guest *guest, enum stop stop, struct error *error)
{
    struct address_space *space = &guest->process.space;
    bool handled = process_handle(&guest->process, stop, error);
    if (space->access_lost)
        interpreter_forget_memory(guest->interpreter);
    if (space->code_lost)
        interpreter_forget_code(guest->interpreter);
    if (space->code_lost && guest->translator)
        translator_forget_code(guest->translator);
    space->access_lost = space->code_lost = false;
    return handled;
}

static bool next_trace(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct guest *guest = (struct guest *)source;
    trace->count = trace->address_count = 0;
    if (guest->process.ended)
        return true;
    return handle_stop(guest, interpreter_run(guest->interpreter, &guest->process.cpu, limit, trace), error);
}

struct guest *guest_create(const struct program *program, const struct world *world, enum engine engine,
                           struct stamps *stamps, struct error *error)
{
    struct guest *guest = allocate(1, sizeof *guest);
    struct address_space *space = &guest->process.space;
    guest->source.next = next_trace;
    guest->stamps = stamps;
    if (!process_open(&guest->process, program, world, error)) {
        guest_destroy(guest);
        return NULL;
    }
    guest->interpreter = interpreter_create(&space->memory);
    if (engine == ENGINE_INTERPRETER || (engine == ENGINE_FASTEST && !translator_available()))
        return guest;
    guest->translator = translator_create(&space->memory, space->base, guest->interpreter, stamps,
                                          engine == ENGINE_PLAIN_TRANSLATOR, error);
    if (guest->translator)
        return guest;
    guest_destroy(guest);
    return NULL;
}

void guest_destroy(struct guest *guest)
{
    if (!guest)
        return;
    translator_destroy(guest->translator);
    interpreter_destroy(guest->interpreter);
    process_close(&guest->process);
    free(guest);
}

bool guest_run(struct guest *guest, uint64_t until, struct error *error)
{
    struct cpu *cpu = &guest->process.cpu;
    struct trace trace;
    while (cpu->retired < until && !guest->process.ended) {
        if (guest->translator) {
            if (!handle_stop(guest, translator_run(guest->translator, cpu, until), error))
                return false;
        } else if (!next_trace(&guest->source, until - cpu->retired, &trace, error)) {
            return false;
        } else if (guest->stamps) {
            stamps_note(guest->stamps, &trace, cpu->retired);
        }
    }
    return true;
}
