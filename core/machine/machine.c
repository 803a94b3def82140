#include "core/machine/machine.h"

#include "core/base/allocate.h"
#include "core/base/child.h"
#include "core/machine/branch_unit.h"
#include "core/machine/metrics.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct instance {
    struct livesim_host host; /* first, so that a plugin's pointer to it leads here */
    struct machine *machine;
    const struct part *part;
    struct loaded_plugin loaded;
    void *state;
    bool created;
    struct livesim_port next;
};

struct machine {
    const struct description *description;
    struct arena arena;
    struct error rejection;
    struct instance *instances; /* by part */
    struct branch_unit branch_unit;
    struct livesim_port fetch, data;
    uint64_t instructions, cycles, warmed_fetch_line;
};

static void *allocate_for_plugin(struct livesim_host *host, size_t count, size_t item_bytes)
{
    return arena_allocate(&((struct instance *)host)->machine->arena, count, item_bytes);
}

__attribute__((format(printf, 3, 4))) static bool reject_for_plugin(struct livesim_host *host, const char *parameter,
                                                                    const char *format, ...)
{
    struct instance *instance = (struct instance *)host;
    char reason[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return reject(&instance->machine->rejection, "%s: %s%s%s: %s",
                  part_place(instance->machine->description, instance->part, parameter), instance->part->path,
                  parameter ? "." : "", parameter ? parameter : "", reason);
}

static bool load_instance(struct machine *machine, size_t index, struct error *error)
{
    struct instance *instance = &machine->instances[index];
    const struct part *part = &machine->description->parts[index];
    *instance = (struct instance){
        .host = {.host_bytes = sizeof instance->host,
                 .name = part->name,
                 .frequency_hertz = machine->description->frequency_hertz,
                 .allocate = allocate_for_plugin,
                 .reject = reject_for_plugin},
        .machine = machine,
        .part = part,
    };
    if (!module_load(part->module, &instance->loaded, error)) {
        error_prefix(error, "plugin %s", part->module->path);
        return false;
    }
    instance->state = arena_allocate(&machine->arena, 1, instance->loaded.plugin.instance_bytes);
    for (size_t i = 0; i < part->module->parameter_count; i++) {
        const struct livesim_parameter *parameter = &part->module->parameters[i];
        memcpy((char *)instance->state + parameter->field_offset, &part->values[i], parameter->field_bytes);
    }
    return true;
}

static struct livesim_port port_to(const struct instance *level)
{
    return (struct livesim_port){.access = level->loaded.memory.access,
                                 .instance = level->state,
                                 .latency_cycles = part_whole(level->part, "latency")};
}

static struct target_predictor target_predictor_of(const struct instance *instance)
{
    return (struct target_predictor){.functions = instance->loaded.target, .instance = instance->state};
}

static void wire(struct machine *machine)
{
    const struct description *description = machine->description;
    struct instance *instances = machine->instances;
    machine->fetch = port_to(&instances[description->fetch_level]);
    machine->data = port_to(&instances[description->data_level]);
    instances[PART_CORE].host.fetch = &machine->fetch;
    instances[PART_CORE].host.data = &machine->data;
    for (size_t i = FIRST_CACHE; i < description->part_count; i++) {
        instances[i].next = port_to(&instances[description->parts[i].next]);
        instances[i].host.next = &instances[i].next;
    }
    machine->branch_unit = (struct branch_unit){
        .direction = instances[PART_BPRED].loaded.direction,
        .direction_instance = instances[PART_BPRED].state,
        .btb = target_predictor_of(&instances[PART_BTB]),
        .ras = target_predictor_of(&instances[PART_RAS]),
        .indirect = target_predictor_of(&instances[PART_INDIRECT]),
    };
}

static bool create_instance(struct instance *instance, struct error *error)
{
    reject_for_plugin(&instance->host, NULL, "the plugin \"%s\" refused to start, and gave no reason",
                      instance->part->module->name);
    instance->created =
        !instance->loaded.plugin.create || instance->loaded.plugin.create(instance->state, &instance->host);
    if (!instance->created)
        *error = instance->machine->rejection;
    return instance->created;
}

struct machine *machine_create(const struct description *description, struct error *error)
{
    struct machine *machine = allocate(1, sizeof *machine);
    machine->description = description;
    machine->instances = allocate(description->part_count, sizeof *machine->instances);
    machine->warmed_fetch_line = UINT64_MAX;
    bool sound = true;
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = load_instance(machine, i, error);
    if (sound)
        wire(machine);
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = create_instance(&machine->instances[i], error);
    if (sound)
        return machine;
    machine_destroy(machine);
    return NULL;
}

void machine_destroy(struct machine *machine)
{
    if (!machine)
        return;
    for (size_t i = 0; i < machine->description->part_count; i++)
        if (machine->instances[i].created && machine->instances[i].loaded.plugin.destroy)
            machine->instances[i].loaded.plugin.destroy(machine->instances[i].state);
    arena_free(&machine->arena);
    free(machine->instances);
    free(machine);
}

static bool try_machine(void *description, struct buffer *answer, struct error *error)
{
    (void)answer;
    struct machine *machine = machine_create(description, error);
    bool created = machine;
    machine_destroy(machine);
    return created;
}

bool machine_check(const struct description *description, struct error *error)
{
    struct buffer answer = {0};
    bool sound = child_call(try_machine, (void *)description, "building the machine", &answer, error);
    buffer_free(&answer);
    return sound;
}

static inline void warm_access(struct livesim_port *port, enum livesim_cause cause, uint64_t address, uint32_t bytes,
                               uint64_t pc, uint64_t cycle)
{
    struct livesim_request request = {.address = address,
                                      .cycle = cycle,
                                      .pc = pc,
                                      .bytes = bytes,
                                      .cause = cause,
                                      .writes = cause == LIVESIM_CAUSE_STORE,
                                      .warming = true};
    port->access(port->instance, &request);
}

void machine_preload(struct machine *machine, const uint64_t *lines, size_t count)
{
    const struct description *description = machine->description;
    bool direct = true;
    for (size_t i = FIRST_CACHE; i < description->part_count; i++)
        direct &= machine->instances[i].loaded.memory.preload != NULL;
    for (size_t i = FIRST_CACHE; direct && i < description->part_count; i++)
        machine->instances[i].loaded.memory.preload(machine->instances[i].state, lines, count,
                                                    description->parts[i].line_marks);
    for (size_t i = count; !direct && i-- > 0;) {
        uint64_t address = lines[i] & -(uint64_t)LIVESIM_LINE_BYTES;
        if (lines[i] & LIVESIM_LINE_FETCHED)
            warm_access(&machine->fetch, LIVESIM_CAUSE_FETCH, address, LIVESIM_LINE_BYTES, 0, 0);
        if (lines[i] & LIVESIM_LINE_DATA)
            warm_access(&machine->data, lines[i] & LIVESIM_LINE_WRITTEN ? LIVESIM_CAUSE_STORE : LIVESIM_CAUSE_LOAD,
                        address, LIVESIM_LINE_BYTES, 0, 0);
    }
}

void machine_warm_predictors(struct machine *machine, struct trace *trace)
{
    branch_unit_predict(&machine->branch_unit, trace);
}

void machine_warm_caches(struct machine *machine, const struct trace *trace)
{
    /* As with branches, list first those that touch a cache. */
    uint16_t places[TRACE_INSTRUCTIONS];
    size_t count = 0;
    uint64_t previous_line = machine->warmed_fetch_line;
    for (size_t i = 0; i < trace->count; i++) {
        const struct livesim_instruction *instruction = &trace->instructions[i];
        uint64_t line = (instruction->pc + instruction->length_bytes - 1) / LIVESIM_LINE_BYTES;
        places[count] = (uint16_t)(2 * i + (line != previous_line));
        count += ((line != previous_line) | instruction->loads | instruction->stores) != 0;
        previous_line = line;
    }
    machine->warmed_fetch_line = previous_line;

    const uint64_t *address = trace->addresses;
    for (size_t i = 0; i < count; i++) {
        const struct livesim_instruction *instruction = &trace->instructions[places[i] / 2];
        if (places[i] % 2)
            warm_access(&machine->fetch, LIVESIM_CAUSE_FETCH, instruction->pc, instruction->length_bytes,
                        instruction->pc, machine->cycles);
        for (unsigned operand = 0; operand < instruction->loads + instruction->stores; operand++)
            warm_access(&machine->data, operand < instruction->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE,
                        *address++, instruction->access_bytes, instruction->pc, machine->cycles);
    }
}

void machine_simulate(struct machine *machine, struct trace *trace)
{
    const struct instance *core = &machine->instances[PART_CORE];
    struct livesim_batch batch = {
        .instructions = trace->instructions, .count = trace->count, .addresses = trace->addresses};
    branch_unit_predict(&machine->branch_unit, trace);
    machine->cycles = core->loaded.core.simulate(core->state, &batch);
    machine->instructions += trace->count;
}

static double demand(const uint64_t *by_cause)
{
    return (double)(by_cause[LIVESIM_CAUSE_FETCH] + by_cause[LIVESIM_CAUSE_LOAD] + by_cause[LIVESIM_CAUSE_STORE]);
}

static void count_predictions(double *counters, uint64_t lookups, uint64_t mistakes)
{
    counters[PART_ACCESSES] = (double)lookups;
    counters[PART_MISSES] = (double)mistakes;
}

void machine_read_counters(const struct machine *machine, double *counters)
{
    const struct description *description = machine->description;
    const struct branch_unit *unit = &machine->branch_unit;
    memset(counters, 0, counter_count(description) * sizeof *counters);
    counters[COUNTER_INSTRUCTIONS] = (double)machine->instructions;
    counters[COUNTER_CYCLES] = (double)machine->cycles;
    counters[COUNTER_BRANCHES] = (double)unit->branches;
    counters[COUNTER_MISPREDICTIONS] =
        (double)(unit->wrong_directions + unit->btb.mistakes + unit->ras.mistakes + unit->indirect.mistakes);
    counters[COUNTER_DATA_ACCESSES] = demand(machine->data.requests);
    counters[COUNTER_DATA_CYCLES] = demand(machine->data.waited_cycles);

    count_predictions(counters + first_counter(description, PART_BPRED), unit->conditional_branches,
                      unit->wrong_directions);
    count_predictions(counters + first_counter(description, PART_BTB), unit->btb.lookups, unit->btb.mistakes);
    count_predictions(counters + first_counter(description, PART_RAS), unit->ras.lookups, unit->ras.mistakes);
    count_predictions(counters + first_counter(description, PART_INDIRECT), unit->indirect.lookups,
                      unit->indirect.mistakes);
    counters[first_counter(description, description->fetch_level) + PART_ACCESSES] = demand(machine->fetch.requests);
    counters[first_counter(description, description->data_level) + PART_ACCESSES] = demand(machine->data.requests);

    for (size_t i = 0; i < description->part_count; i++) {
        const struct instance *instance = &machine->instances[i];
        double *own = counters + first_counter(description, i);
        if (i >= FIRST_CACHE) {
            own[PART_MISSES] = demand(instance->next.requests);
            own[PART_WRITEBACKS] = (double)instance->next.requests[LIVESIM_CAUSE_WRITEBACK];
            counters[first_counter(description, instance->part->next) + PART_ACCESSES] += own[PART_MISSES];
        }
        for (size_t j = 0; j < instance->part->module->counter_count; j++)
            own[PART_COUNTERS + j] = (double)*(const uint64_t *)((const char *)instance->state +
                                                                 instance->part->module->counters[j].field_offset);
    }
}
