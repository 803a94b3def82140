/* The out-of-order core from dispatch to completion: when an instruction issues, and when it has its result. */
#pragma once

#include "ooo.h"

/* What an instruction's results wait for. */
struct result {
    struct livesim_response arrival;
    uint64_t load_cycle; /* in which its load issued */
};

/* The cycle after a store's, by the number that a predictor of dependences gave. */
INLINE uint64_t after_store(const struct ooo *core, uint64_t number)
{
    const struct store_queue *queue = &core->stores;
    return number && queue->next - 1 - number < queue->capacity ? queue->stores[number & queue->mask].executed_cycle + 1
                                                                : 0;
}

/* A load that goes before its store has an address is found out when that has one, and is fetched again. */
INLINE uint64_t speculate_on_stores(struct ooo *core, uint64_t pc, const struct store *store, uint64_t ready)
{
    const struct livesim_pipeline *pipeline = &core->pipeline;
    ready = later(ready, after_store(core, pipeline->memdep->load(pipeline->memdep_instance, pc)));
    const struct pending_store *pending = store ? &core->pending_stores[store - core->stores.stores] : NULL;
    if (!pending || pending->addressed_cycle <= ready)
        return ready;
    pipeline->memdep->violation(pipeline->memdep_instance, pc, pending->pc);
    core->replays++;
    core->replay_cycle = later(core->replay_cycle, pending->addressed_cycle + 1);
    return pending->addressed_cycle + core->front_end_cycles + 2;
}

/* Without a predictor, dependences on stores are known. */
INLINE struct result load(struct ooo *core, const struct livesim_uop *uop, uint64_t address, uint64_t dispatched,
                          uint64_t ready, bool takes_port, bool extended)
{
    uint64_t end = address + uop->access_bytes;
    const struct store *store = store_queue_find(&core->stores, address, end);
    if (extended && core->pipeline.memdep)
        ready = speculate_on_stores(core, uop->pc, store, ready);
    bool pending = store && store->written_cycle > ready, forwarded = pending && store_covers(store, address, end);
    if (pending) {
        ready = later(ready, forwarded ? store->executed_cycle + 1 : store->written_cycle);
        core->forwarded_loads += forwarded;
        core->blocked_loads += !forwarded;
    }
    uint64_t issued = takes_port ? issue_window_issue(&core->window, ready, port_use(PORT_LOAD)) : ready;
    if (forwarded)
        return (struct result){{.cycle = issued + core->units.forward_latency}, issued};
    return (struct result){core_access(core->host, uop, LIVESIM_CAUSE_LOAD, address, dispatched, issued), issued};
}

/* One of many, which leave one after the other. `cycle` is that of the one before, and becomes its own. */
__attribute__((noinline)) static struct result load_in_turn(struct ooo *core, const struct livesim_uop *uop,
                                                            uint64_t address, uint64_t dispatched, uint64_t *cycle)
{
    struct backlog *loads = &core->vectors.loads;
    *cycle = issue_window_take_ports(&core->window, later(*cycle + 1, backlog_free_cycle(loads)), port_use(PORT_LOAD));
    struct result result = load(core, uop, address, dispatched, *cycle, false, true);
    backlog_add(loads, result.arrival.cycle);
    return result;
}

/* The load goes as soon as it has its address, and the operation then takes a port of its own, as does a store. */
__attribute__((noinline)) static struct result load_and_compute(struct ooo *core, const struct livesim_uop *uop,
                                                                const struct livesim_run *run, uint64_t address,
                                                                uint64_t dispatched, uint64_t ready)
{
    uint64_t addressed = later(dispatched + 1, core->barrier_cycle);
    for (unsigned i = 0; i < uop->address_sources; i++)
        addressed = later(addressed, core->ready_cycles[uop->sources[i]]);
    struct result result = load(core, uop, address, dispatched, addressed, true, true);
    uint64_t cycles = detailed_cycles(&core->units, uop, run), ports = core->units.operations[uop->operation].ports,
             *divider = &core->units.divider_free_cycles[uop->operation == LIVESIM_OPERATION_FLOAT_DIVIDE];
    ready = later(later(ready, result.arrival.cycle), is_division(uop->operation) ? *divider : 0);
    result.arrival.cycle = issue_window_take_ports(&core->window, ready, ports) + cycles;
    if (is_division(uop->operation))
        *divider = result.arrival.cycle;
    if (uop->stores)
        result.arrival.cycle =
            issue_window_take_ports(&core->window, result.arrival.cycle - 1, port_use(PORT_STORE)) + 1;
    return result;
}

/* Each line goes in the first of the cycles that it has the port for. */
static struct result access_vector(struct ooo *core, const struct livesim_uop *uop, const uint64_t *addresses,
                                   uint64_t dispatched, uint64_t ready, struct beats *data)
{
    struct backlog *loads = &core->vectors.loads;
    if (uop->continues)
        ready = later(ready, core->vectors.next_part_cycle);
    uint64_t port = port_use(uop->loads ? PORT_LOAD : PORT_STORE), cycles = vector_port_cycles(&core->vectors, uop),
             cycle = issue_window_issue(&core->window, later(ready, core->barrier_cycle), port), latency = 1;
    struct result last = {.load_cycle = cycle};
    data->first = cycle + 1;
    for (uint64_t step = 0, line = 0; step < cycles; step++) {
        cycle = step ? issue_window_take_ports(&core->window, cycle + 1, port) : cycle;
        if (line < uop->loads && line * cycles <= step * uop->loads) {
            cycle = later(cycle, backlog_free_cycle(loads));
            struct result got = load(core, uop, addresses[line], dispatched, cycle, false, true);
            backlog_add(loads, got.arrival.cycle);
            data->first = line++ ? data->first : got.arrival.cycle;
            last = got.arrival.cycle > last.arrival.cycle ? got : last;
            latency = got.arrival.cycle - cycle;
        }
    }
    core->vectors.next_part_cycle = cycle + 1;
    last.arrival.cycle =
        later(later(last.arrival.cycle, cycle + earlier(latency, core->host->data->latency_cycles)), data->last + 1);
    data->last = last.arrival.cycle;
    return last;
}

/* It issues through the port of its operation, and its beats then go through a pipe. */
__attribute__((noinline)) static struct result execute_vector(struct ooo *core, const struct livesim_uop *uop,
                                                              const uint64_t *addresses, uint64_t dispatched,
                                                              uint64_t ready)
{
    struct vector_unit *unit = &core->vectors;
    struct beats value = vector_operands(unit, uop);
    struct result result = {0};
    ready = later(ready, value.first);
    if (uop->loads || uop->stores) {
        result = access_vector(core, uop, addresses, dispatched, ready, &value);
    } else {
        uint64_t issued = issue_window_issue(&core->window, vector_free_cycle(unit, ready),
                                             core->units.operations[uop->operation].ports);
        value = vector_compute(unit, &core->units, uop, issued, value);
        result.arrival.cycle = value.last;
    }
    vector_finish(unit, uop, value);
    return result;
}

INLINE struct result execute(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                             const uint64_t *addresses, uint64_t dispatched, uint64_t ready, enum livesim_form form,
                             bool extended)
{
    enum livesim_operation operation = form == LIVESIM_FORM_INTEGER  ? LIVESIM_OPERATION_INTEGER
                                       : form == LIVESIM_FORM_LOAD   ? LIVESIM_OPERATION_LOAD
                                       : form == LIVESIM_FORM_BRANCH ? LIVESIM_OPERATION_BRANCH
                                       : form == LIVESIM_FORM_STORE  ? LIVESIM_OPERATION_STORE
                                                                     : uop->operation;
    const struct operation *needs = &core->units.operations[operation];
    uint64_t cycles = extended && (form == LIVESIM_FORM_FLOAT || form == LIVESIM_FORM_OTHER) && core->has_details
                          ? detailed_cycles(&core->units, uop, run)
                          : needs->cycles;
    if (form == LIVESIM_FORM_OTHER && livesim_is_vector(uop))
        return execute_vector(core, uop, addresses, dispatched, ready);
    if (form == LIVESIM_FORM_OTHER && uop->prefetch) {
        uint64_t issued = issue_window_issue(&core->window, later(ready, backlog_free_cycle(&core->prefetches)),
                                             port_use(PORT_LOAD) | needs->ports);
        backlog_prefetch(&core->prefetches, core->host, uop, *addresses, dispatched, issued);
        return (struct result){.arrival.cycle = issued + 1};
    }
    /* A store leaves only when it retires, so it is after older loads without any help. */
    if (form == LIVESIM_FORM_OTHER && is_barrier(operation) && !waits_for_all(uop)) {
        if (orders_of(uop) & LIVESIM_ORDER_LOAD_LOAD)
            core->barrier_cycle = later(core->barrier_cycle, cycle_of(core->loads.end[-1].moment));
    } else if (form == LIVESIM_FORM_OTHER && is_barrier(operation)) {
        ready = later(ready, later(retired_cycle(core), store_queue_drained_cycle(&core->stores)));
        core->barrier_cycle = ready;
    }
    if (form == LIVESIM_FORM_OTHER && uop->loads == 1 && uop->loads_first)
        return load_and_compute(core, uop, run, *addresses, dispatched, ready);
    if (form == LIVESIM_FORM_LOAD || (form == LIVESIM_FORM_OTHER && uop->loads)) {
        ready = later(ready, core->barrier_cycle);
        struct result last = load(core, uop, addresses[0], dispatched, ready, true, extended);
        uint64_t turn = last.load_cycle;
        for (unsigned i = 1; form == LIVESIM_FORM_OTHER && i < uop->loads; i++) {
            struct result other = uop->loads <= MOST_FURTHER_OPERANDS
                                      ? load(core, uop, addresses[i], dispatched, ready, false, extended)
                                      : load_in_turn(core, uop, addresses[i], dispatched, &turn);
            last = other.arrival.cycle > last.arrival.cycle ? other : last;
        }
        last.arrival.cycle += form == LIVESIM_FORM_LOAD ? 0 : cycles;
        return last;
    }
    if (form == LIVESIM_FORM_OTHER && is_division(operation)) {
        uint64_t *divider = &core->units.divider_free_cycles[operation == LIVESIM_OPERATION_FLOAT_DIVIDE];
        *divider = issue_window_issue(&core->window, later(ready, *divider), needs->ports) + cycles;
        return (struct result){.arrival.cycle = *divider};
    }
    cycles = form == LIVESIM_FORM_OTHER ? cycles_after_loads(cycles, uop) : cycles;
    return (struct result){.arrival.cycle = issue_window_issue(&core->window, ready, needs->ports) + cycles};
}
