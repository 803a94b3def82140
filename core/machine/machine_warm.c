/* Training a machine without timing. */
#include "core/machine/internals.h"
#include "core/machine/modules/guard.h"

#include <string.h>

static void predict_with_wrong_paths(struct machine *machine, struct trace *trace)
{
    for (struct livesim_instruction *each = trace->instructions; each < trace->instructions + trace->count; each++) {
        if (each->branch)
            branch_unit_judge(&machine->branch_unit, each);
        if (each->redirect)
            wrong_path_warm(machine->wrong_path);
    }
}

void machine_predict(struct machine *machine, struct trace *trace)
{
    guard_enter();
    if (machine->following.wanted)
        following_warm(&machine->following, &machine->branch_unit, trace);
    else if (machine->branch_unit.wrong_path)
        predict_with_wrong_paths(machine, trace);
    else
        branch_unit_predict(&machine->branch_unit, trace);
    guard_leave();
}

void machine_warm_predictors(struct machine *machine, struct trace *trace)
{
    if (machine->warming.predictors)
        machine_predict(machine, trace);
}

void machine_warm_caches(struct machine *machine, const struct trace *trace)
{
    /* Listing first those that touch a cache spares the host an unpredictable test on every instruction. */
    uint16_t places[TRACE_INSTRUCTIONS];
    size_t count = 0;
    uint64_t previous_line = machine->warmed_fetch_line;
    for (size_t i = 0; i < trace->count; i++) {
        const struct livesim_instruction *instruction = &trace->instructions[i];
        uint64_t line = (instruction->pc + instruction->length_bytes - 1) / LIVESIM_LINE_BYTES;
        places[count] = (uint16_t)(2 * i + (line != previous_line));
        count += ((line != previous_line) | instruction->access_bytes) != 0;
        previous_line = line;
    }
    machine->warmed_fetch_line = previous_line;
    machine_enter_address_space(machine, trace->address_space);
    machine->chip->instructions[machine->number] += trace->count;
    if (machine->branch_unit.wrong_path)
        code_learn(&machine->wrong_path->code, trace->instructions, trace->count);

    const uint64_t *address = trace->addresses;
    struct livesim_port *fetch = machine->warming.fetch, *data = machine->warming.data;
    guard_enter();
    for (size_t i = 0; i < count; i++) {
        const struct livesim_instruction *instruction = &trace->instructions[places[i] / 2];
        if (places[i] % 2 && fetch)
            warm_access(fetch, LIVESIM_CAUSE_FETCH, instruction->pc, instruction->length_bytes, instruction->pc,
                        machine->cycles);
        for (unsigned operand = 0; data && operand < operands_of(instruction); operand++)
            warm_access(data, operand_is_stored(instruction, operand) ? LIVESIM_CAUSE_STORE : LIVESIM_CAUSE_LOAD,
                        *address++, instruction->access_bytes, instruction->pc, machine->cycles);
        struct livesim_port *hinted = livesim_hint_of(instruction) == LIVESIM_HINT_PREFETCH ? data : fetch;
        if (livesim_is_prefetch(instruction) && hinted)
            warm_access(hinted, LIVESIM_CAUSE_PREFETCH, instruction->target, 1, instruction->pc, machine->cycles);
    }
    guard_leave();
}

static const struct livesim_level *last_level(const struct machine *machine)
{
    const struct livesim_level *level = &machine->instances[machine->description->data_level].level;
    while (level->below)
        level = level->below;
    return level;
}

void machine_warm_requests(struct machine *machine, const struct livesim_request *requests, size_t count,
                           uint64_t instructions)
{
    bool has_clock = machine->chip->has_warming_clock;
    const struct livesim_level *last = last_level(machine);
    guard_enter();
    for (const struct livesim_request *each = requests; each < requests + count; each++) {
        if (last->expect && each + EXPECTED_REQUESTS < requests + count)
            last->expect(last, physical_address(last->page_bytes, each[EXPECTED_REQUESTS].address));
        const struct livesim_port *port = each->cause == LIVESIM_CAUSE_FETCH ? &machine->fetch : &machine->data;
        if (has_clock)
            warming_clock_advance(machine, each, instructions / count);
        port->access(port->instance, each);
    }
    guard_leave();
    machine->chip->played_request = NULL;
}

/* The way into the first named level from `level` down, or NULL. One that is exclusive, or one of several cores' own,
 * holds what it should only together with those above it, so it is entered from the `top`. */
static struct livesim_port *entrance(struct machine *first, size_t level, struct livesim_port *top,
                                     const struct words *names)
{
    const struct description *description = first->description;
    for (struct livesim_port *port = top; level != PART_MEMORY; level = description->parts[level].next) {
        struct instance *own = &first->instances[level];
        if (words_contain(names, description->parts[level].name))
            return own->level.exclusive || (description->directory && is_private_cache(first, level)) ? top : port;
        port = &own->next;
    }
    return NULL;
}

void machine_warm_only(struct machine *machine, const char *names)
{
    struct words list = {0};
    words_split(&list, names, ',');
    for (size_t number = 0; number < machine_description(machine)->core_count; number++) {
        struct machine *core = machine->chip->cores[number];
        core->warming.predictors = words_contain(&list, machine->description->parts[PART_BPRED].name);
        core->warming.fetch = entrance(machine, machine->description->fetch_level, &core->fetch, &list);
        core->warming.data = entrance(machine, machine->description->data_level, &core->data, &list);
    }
    words_free(&list);
}
