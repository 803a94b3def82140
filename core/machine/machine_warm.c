/* Training a machine without timing. */
#include "core/machine/internals.h"
#include "core/machine/modules/guard.h"

static void finish_untimed(struct machine *machine, enum livesim_redirect redirect)
{
    if (machine->following.wanted)
        following_flush(&machine->following, &machine->branch_unit);
    if (redirect && machine->branch_unit.speculation)
        speculation_warm(machine->speculation);
}

/* A history has no addresses. */
void machine_warm_branches(struct machine *machine, struct livesim_instruction *branches, size_t count)
{
    struct branch_unit *unit = &machine->branch_unit;
    if (!machine->warming.predictors)
        return;
    guard_enter();
    finish_untimed(machine, LIVESIM_REDIRECT_NONE);
    if (!machine->following.wanted && !unit->speculation)
        branch_unit_predict(unit, branches, count);
    else
        for (struct livesim_instruction *each = branches; each < branches + count; each++) {
            if (machine->following.wanted)
                following_fetch(&machine->following, unit, each, each->target, 0);
            else
                branch_unit_judge(unit, each);
            finish_untimed(machine, each->redirect);
        }
    guard_leave();
}

void machine_predict(struct machine *machine, struct trace *trace)
{
    struct branch_unit *unit = &machine->branch_unit;
    guard_enter();
    finish_untimed(machine, LIVESIM_REDIRECT_NONE);
    if (machine->following.wanted)
        FOR_EACH_EXECUTED (each, trace) {
            enum livesim_redirect redirect = following_fetch_executed(&machine->following, unit, &each, trace);
            trace->runs[each.run - trace->runs].redirect = redirect;
            finish_untimed(machine, redirect);
        }
    else if (unit->speculation)
        FOR_EACH_RUN (run, trace) {
            branch_unit_judge_run(unit, run);
            finish_untimed(machine, run->redirect);
        }
    else
        branch_unit_predict_runs(unit, trace);
    guard_leave();
}

void machine_warm_predictors(struct machine *machine, struct trace *trace)
{
    if (machine->warming.predictors)
        machine_predict(machine, trace);
}

void machine_warm_caches(struct machine *machine, const struct trace *trace)
{
    const uint64_t *address = trace->addresses;
    struct livesim_port *const ports[] = {machine->warming.data, machine->warming.fetch};
    uint64_t fetch_line = machine->warmed_fetch_line;
    machine_enter_address_space(machine, trace->address_space);
    machine->chip->instructions[machine->number] += trace->count;
    if (machine->branch_unit.speculation)
        code_learn(&machine->speculation->code, trace->runs, trace->run_count);
    guard_enter();
    FOR_EACH_RUN (run, trace) {
        const struct block_access *each = block_of(run)->accesses, *end = block_of(run)->accesses_end;
        each += (each->pc + each->bytes - 1) / LINE_BYTES == fetch_line;
        fetch_line = (block_of(run)->end_pc - 1) / LINE_BYTES;
        for (; each < end; each++) {
            bool fetches = each->cause == LIVESIM_CAUSE_FETCH;
            uint64_t own = fetches ? each->pc : *address;
            struct livesim_port *port = ports[each->is_of_code];
            if (port && !livesim_repeats(port, own, each->bytes, each->cause == LIVESIM_CAUSE_STORE, UINT64_MAX))
                warm_access(port, each->cause, own, each->bytes, each->pc, machine->cycles);
            address += !fetches;
        }
    }
    guard_leave();
    machine->warmed_fetch_line = fetch_line;
}

void machine_warm_requests(struct machine *machine, const struct livesim_request *requests, size_t count,
                           uint64_t instructions)
{
    bool has_clock = machine->chip->has_warming_clock;
    const struct livesim_level *last = machine_last_level(machine);
    guard_enter();
    for (const struct livesim_request *each = requests; each < requests + count; each++) {
        if (each + EXPECTED_REQUESTS < requests + count)
            machine_expect(machine, last, each[EXPECTED_REQUESTS].address);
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
