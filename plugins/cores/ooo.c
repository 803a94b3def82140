/* An out-of-order core. It visits each instruction once, in program order, and works out the cycles in which it is
 * fetched, dispatched, issued, completed and retired. Every limit is a look back: the instruction that is `rob` places
 * older must have retired, the one `width` places older must have been dispatched in an earlier cycle, and so on.
 *
 * An instruction issues in the first cycle, from that in which its operands are ready, that has a free port. Older
 * instructions have booked theirs already, so the oldest always wins. Each register holds the cycle in which its value
 * is ready, and a cache answers a load at once with the cycle in which the data will arrive, so no event is queued.
 *
 * advance() takes one instruction through all that. It is compiled once for each common shape of instruction, and again
 * for an extended core, which has a front end, fusion or the like. An instruction thus pays only for what it uses. */
#include "ooo.h"

#include "execute.h"
#include "fusion.h"
#include "hardware.h"

INLINE uint64_t fetch(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run, bool extended)
{
    uint64_t cycle = later(core->fetch_cycle, older(core, core->fetch_width_older)->fetched + 1);
    /* Fetch stalls while the queue at the end of the front end would be full on arrival. */
    cycle = later(cycle + core->front_end_cycles, older(core, core->fetch_queue_older)->dispatched + 1) -
            core->front_end_cycles;
    if (extended && core->pipeline.frontend) {
        cycle = core->pipeline.frontend->fetch_uop(core->pipeline.frontend_instance, uop, run, cycle);
    } else if (uop->may_end_in_new_line && last_line_of(uop) != core->fetch_line) {
        cycle = fetch_line(core->host, uop, cycle);
        core->fetch_line = last_line_of(uop);
    }
    return core->fetch_cycle = cycle;
}

INLINE uint64_t dispatch(struct ooo *core, const struct livesim_uop *uop, uint64_t fetched, bool loads, bool stores,
                         bool issues, bool is_vector)
{
    unsigned result = issues && !(is_vector && vector_result_count(uop)) ? uop->destinations[0] : 0;
    uint64_t full_until = later(older(core, core->width_older)->dispatched, older(core, core->rob_older)->retired);
    full_until =
        later(full_until, is_float(result) ? free_list_cycle(&core->float_results)
                                           : free_list_cycle(&core->integer_results) & -(uint64_t)(result != 0));
    if (is_vector)
        full_until = later(full_until, vector_rename_cycle(&core->vectors, uop));
    if (loads)
        full_until = later(full_until, free_list_cycle(&core->loads));
    if (stores)
        full_until = later(full_until, store_queue_free_cycle(&core->stores));
    uint64_t cycle = later(later(fetched + core->front_end_cycles, older(core, -1)->dispatched), full_until + 1);
    return issues ? issue_window_enter(&core->window, cycle) : cycle;
}

/* The slots that go by before an instruction could have retired, had it needed one cycle and no operand, are the fault
 * of what held it back from dispatch. By the later ones all older instructions have retired, so those are its own. */
INLINE void account(struct ooo *core, uint64_t fetched, uint64_t dispatched, struct result result, uint64_t retired,
                    bool loads, bool stores)
{
    enum { SHORTEST_LIFE_CYCLES = 3 };
    struct slots *slots = &core->slots;
    if (__builtin_expect((dispatched + SHORTEST_LIFE_CYCLES) * slots->width > slots->next, false))
        slots_wait(slots, dispatched + SHORTEST_LIFE_CYCLES,
                   dispatched > fetched + core->front_end_cycles
                       ? (stores ? LIVESIM_STALL_STORE : LIVESIM_STALL_EXECUTE)
                   : fetched == core->refetch_cycle ? LIVESIM_STALL_BRANCH
                                                    : LIVESIM_STALL_FETCH);
    if (loads)
        slots_wait_for_load(slots, retired, result.arrival, result.load_cycle);
    else
        slots_wait(slots, retired, LIVESIM_STALL_EXECUTE);
    slots->next++;
}

/* Sets the cycle in which the next instruction can be fetched. */
INLINE void steer(struct ooo *core, const struct livesim_run *run, uint64_t completed)
{
    core->fetch_cycle += run->taken * (1 + core->taken_penalty);
    if (__builtin_expect(!run->redirect, true))
        return;
    core->refetch_cycle = core->fetch_cycle = run->redirect == LIVESIM_REDIRECT_EXECUTE
                                                  ? completed
                                                  : core->fetch_cycle + core->host->fetch->latency_cycles + 1;
}

/* How many more instructions the ROB could hold in a cycle. Retirements are in order, so they are searched by halves.
 */
static uint64_t room_in_rob(const struct ooo *core, uint64_t cycle)
{
    uint64_t held = 0;
    for (uint64_t step = ring_size(core->rob); step; step /= 2)
        held += held + step <= core->rob && older(core, -(ptrdiff_t)(held + step))->retired >= cycle ? step : 0;
    return core->rob - held;
}

/* Throws away all that was fetched after this instruction. */
static void flush(struct ooo *core, enum livesim_redirect redirect, uint64_t cycle)
{
    const struct livesim_pipeline *pipeline = &core->pipeline;
    core->refetch_cycle = core->fetch_cycle = later(core->fetch_cycle, cycle);
    core->replay_cycle = 0;
    core->previous.idiom = LIVESIM_IDIOM_NONE;
    if (!pipeline->frontend)
        return;
    uint64_t room = room_in_rob(core, cycle);
    top_down_flush(&core->top_down, cycle, room);
    pipeline->frontend->restart(pipeline->frontend_instance, redirect, core->fetch_cycle,
                                room + core->fetch_queue + core->fetch_width * core->front_end_cycles);
    if (redirect == LIVESIM_REDIRECT_EXECUTE)
        convergence_begin(&core->convergence, core->ready_cycles, cycle);
}

/* A front end sees to taken branches itself, and to those that decode puts right. */
INLINE void steer_extended(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                           uint64_t completed, enum livesim_form form)
{
    bool branches = form == LIVESIM_FORM_BRANCH || (form == LIVESIM_FORM_OTHER && uop->branch);
    enum livesim_redirect redirect = branches ? run->redirect : LIVESIM_REDIRECT_NONE;
    if (redirect == LIVESIM_REDIRECT_EXECUTE ||
        (form == LIVESIM_FORM_OTHER && uop->operation == LIVESIM_OPERATION_SYSTEM)) {
        flush(core, redirect, completed);
    } else if ((form == LIVESIM_FORM_LOAD || form == LIVESIM_FORM_OTHER) && core->replay_cycle) {
        flush(core, redirect, core->replay_cycle);
    } else if (branches && !core->pipeline.frontend) {
        steer(core, run, completed);
    } else if (branches && run->taken) {
        core->fetch_cycle += core->taken_penalty ? 1 + core->taken_penalty : 0;
        core->convergence.patience = redirect ? 0 : core->convergence.patience;
    }
}

/* The second of a pair goes through the pipeline in the place of the first, which it may make later. */
static struct result fuse(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                          const uint64_t *addresses, uint64_t fetched)
{
    unsigned result = core->previous.result;
    core->ready_cycles[result] = core->previous.issued_cycle;
    core->previous.idiom = LIVESIM_IDIOM_NONE;
    core->fused_pairs++;
    uint64_t ready = later(core->ready_cycles[uop->sources[0]], core->ready_cycles[uop->sources[1]]),
             dispatched = older(core, -1)->dispatched;
    struct result outcome = {.arrival.cycle = ready + core->units.operations[uop->operation].cycles};
    if (uop->loads)
        outcome = load(core, uop, *addresses, dispatched,
                       issue_window_take_ports(&core->window, later(ready, core->barrier_cycle), port_use(PORT_LOAD)),
                       false, true);
    uint64_t retired = later(outcome.arrival.cycle + 1, older(core, -1)->retired);
    older(core, -1)->retired = core->integer_results.end[-1].cycle = retired;
    core->slots.next--;
    account(core, fetched, 0, outcome, retired, uop->loads, false);
    core->ready_cycles[result] = outcome.arrival.cycle;
    free_list_hold_until(&core->loads, retired, uop->loads);
    /* It has no passage of its own, but it counts towards the width of fetch. */
    for (ptrdiff_t place = core->fetch_width_older; place < -1; place++)
        older(core, place)->fetched = older(core, place + 1)->fetched;
    older(core, -1)->fetched = fetched;
    steer_extended(core, uop, run, outcome.arrival.cycle, LIVESIM_FORM_OTHER);
    return outcome;
}

/* A store's address comes from its first operand. Returns the cycle before which its predictor would not let it go. */
INLINE uint64_t address_store(struct ooo *core, const struct livesim_uop *uop, uint64_t dispatched)
{
    const struct livesim_pipeline *pipeline = &core->pipeline;
    uint64_t number = core->stores.next,
             held = after_store(core, pipeline->memdep->store(pipeline->memdep_instance, uop->pc, number));
    for (unsigned i = 0; i < uop->stores; i++)
        core->pending_stores[(number + i) & core->stores.mask] =
            (struct pending_store){uop->pc, later(later(core->ready_cycles[uop->sources[0]], dispatched + 1), held)};
    return held;
}

INLINE struct result advance(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                             const uint64_t *addresses, enum livesim_form form, bool extended)
{
    unsigned loads = form == LIVESIM_FORM_OTHER ? uop->loads : form == LIVESIM_FORM_LOAD;
    unsigned stores = form == LIVESIM_FORM_OTHER ? uop->stores : form == LIVESIM_FORM_STORE;
    const uint8_t *sources = uop->sources;
    const uint64_t *ready_cycles = core->ready_cycles;
    enum livesim_idiom idiom = extended && !loads && !stores ? uop->idiom : LIVESIM_IDIOM_NONE;
    bool issues = !(idiom == LIVESIM_IDIOM_MOVE && core->move_elimination),
         is_vector = form == LIVESIM_FORM_OTHER && livesim_is_vector(uop);

    if (extended && core->convergence.patience)
        convergence_follow(&core->convergence, uop, addresses, &core->units);
    uint64_t fetched = fetch(core, uop, run, extended);
    if (extended && !stores && can_fuse(core->previous.idiom, core->previous.result, uop) &&
        fetched + core->front_end_cycles <= older(core, -1)->dispatched)
        return fuse(core, uop, run, addresses, fetched);
    uint64_t dispatched = dispatch(core, uop, fetched, loads, stores, issues, is_vector);
    uint64_t third = ready_cycles[sources[2]];
    if (extended && core->has_details)
        third -= earlier(third, addend_delay(&core->units, uop));
    uint64_t ready = later(later(ready_cycles[sources[0]], ready_cycles[sources[1]]), later(third, dispatched + 1));
    if (form == LIVESIM_FORM_OTHER)
        ready = later(later(ready, ready_cycles[sources[3]]), states_ready_cycle(&core->states, uop));
    if (form == LIVESIM_FORM_FLOAT)
        ready = later(ready, states_float_ready_cycle(&core->states));
    if (extended && stores && core->pipeline.memdep)
        ready = later(ready, address_store(core, uop, dispatched));
    struct result outcome = issues ? execute(core, uop, run, addresses, dispatched, ready, form, extended)
                                   : (struct result){.arrival.cycle = ready};
    uint64_t completed = outcome.arrival.cycle;
    uint64_t retired = later(later(completed, older(core, core->width_older)->retired) + 1, older(core, -1)->retired);
    if (extended && loads && core->replay_cycle)
        slots_wait(&core->slots, outcome.load_cycle, LIVESIM_STALL_EXECUTE);
    account(core, fetched, dispatched - !issues, outcome, retired, loads, stores);
    LIVESIM_ASSERT(core->host, fetched < dispatched && ready <= completed, uop->pc, dispatched);
    LIVESIM_ASSERT(core->host, dispatched > older(core, core->rob_older)->retired, uop->pc, dispatched);
    LIVESIM_ASSERT(core->host, core->slots.next <= (retired + 1) * core->width, uop->pc, retired);

    if (form == LIVESIM_FORM_FLOAT)
        states_finish_float(&core->states, completed);
    else if (form == LIVESIM_FORM_OTHER && moves_states(uop))
        states_move(&core->states, &core->units, uop, later(ready_cycles[sources[0]], ready_cycles[sources[1]]));
    else if (form == LIVESIM_FORM_OTHER)
        states_finish(&core->states, uop, completed);
    for (size_t i = 0; i < (form == LIVESIM_FORM_OTHER ? sizeof uop->destinations : 1); i++) {
        unsigned result = is_vector && vector_result_count(uop) ? 0 : uop->destinations[i];
        core->ready_cycles[result] = completed;
        if (is_float(result))
            free_list_hold_until(&core->float_results, retired, true);
        else
            free_list_hold_until(&core->integer_results, retired, result && issues);
    }
    core->ready_cycles[0] = 0;
    if (is_vector)
        vector_retire(&core->vectors, uop, retired);
    if (loads)
        free_list_hold_until(&core->loads, retired, true);
    for (unsigned i = 0; i < stores; i++) {
        /* They may be more than the queue holds. A vector's lines have had their turns at the port already. */
        if (is_vector || stores > MOST_FURTHER_OPERANDS)
            retired = later(retired + (i && !is_vector), store_queue_free_cycle(&core->stores));
        store_queue_commit(&core->stores, core->host, uop, addresses[loads + i], dispatched, completed, retired);
    }
    if (!extended && (form == LIVESIM_FORM_BRANCH || (form == LIVESIM_FORM_OTHER && uop->branch)))
        steer(core, run, completed);
    else if (!extended && form == LIVESIM_FORM_OTHER && uop->operation == LIVESIM_OPERATION_SYSTEM)
        core->fetch_cycle = completed;
    *core->passages.end++ = (struct passage){fetched, dispatched, retired};
    if (extended) {
        core->eliminated_moves += !issues;
        core->previous = (struct fusible){core->fusion ? idiom : LIVESIM_IDIOM_NONE, uop->destinations[0],
                                          completed - core->units.int_latency};
        top_down_dispatch(&core->top_down, fetched + core->front_end_cycles, dispatched);
        steer_extended(core, uop, run, completed, form);
    }
    return outcome;
}

static void slide_logs(struct ooo *core)
{
    passages_slide(&core->passages);
    free_list_slide(&core->loads);
    free_list_slide(&core->integer_results);
    free_list_slide(&core->float_results);
}

__attribute__((noinline)) static uint64_t simulate_one(struct ooo *core, const struct livesim_batch *batch)
{
    const struct livesim_run *run = batch->runs;
    const struct livesim_uop *uop = run->block->uops;
    uint64_t ready = states_ready_cycle(&core->states, uop), fused = core->fused_pairs,
             eliminated = core->eliminated_moves, replays = core->replays;
    for (size_t i = 0; i < sizeof uop->sources; i++)
        ready = later(ready, core->ready_cycles[uop->sources[i]]);
    slide_logs(core);
    uint64_t queue_free_cycle = older(core, core->fetch_queue_older)->dispatched + 1;
    struct result outcome = core->is_extended ? advance(core, uop, run, batch->addresses, LIVESIM_FORM_OTHER, true)
                                              : advance(core, uop, run, batch->addresses, LIVESIM_FORM_OTHER, false);
    uint64_t fetched = older(core, -1)->fetched, dispatched = older(core, -1)->dispatched,
             executed = outcome.arrival.cycle,
             issued = uop->loads ? outcome.load_cycle
                                 : later(executed - detailed_cycles(&core->units, uop, run), dispatched + 1);
    *batch->stages = (struct livesim_stages){.fetched = fetched,
                                             .decoded = fetched + core->host->fetch->latency_cycles,
                                             .addressed = uop->loads ? issued : executed,
                                             .executed = executed,
                                             .retired = older(core, -1)->retired,
                                             .next_fetched = core->fetch_cycle,
                                             .arrived = fetched + core->front_end_cycles,
                                             .dispatched = dispatched,
                                             .ready = earlier(later(ready, dispatched + 1), issued),
                                             .issued = issued,
                                             .depth = outcome.arrival.depth,
                                             .is_held = fetched + core->front_end_cycles == queue_free_cycle,
                                             .is_fused = core->fused_pairs > fused,
                                             .is_eliminated = core->eliminated_moves > eliminated,
                                             .is_replayed = core->replays > replays};
    return batch->stages->retired;
}

INLINE void simulate_many(struct ooo *core, const struct livesim_batch *batch, bool extended)
{
    const uint64_t *addresses = batch->addresses;
    size_t left = 0;
    for (const struct livesim_run *run = batch->runs, *last = run + batch->run_count; run < last; run++) {
        if (run->block->uop_count > left) {
            slide_logs(core);
            left = INSTRUCTIONS_BETWEEN_SLIDES;
        }
        left -= run->block->uop_count;
        for (const struct livesim_uop *uop = run->block->uops, *end = uop + run->block->uop_count; uop < end; uop++)
            switch (uop->form) {
            case LIVESIM_FORM_INTEGER: advance(core, uop, run, addresses, LIVESIM_FORM_INTEGER, extended); break;
            case LIVESIM_FORM_BRANCH: advance(core, uop, run, addresses, LIVESIM_FORM_BRANCH, extended); break;
            case LIVESIM_FORM_FLOAT: advance(core, uop, run, addresses, LIVESIM_FORM_FLOAT, extended); break;
            case LIVESIM_FORM_LOAD: advance(core, uop, run, addresses++, LIVESIM_FORM_LOAD, extended); break;
            case LIVESIM_FORM_STORE: advance(core, uop, run, addresses++, LIVESIM_FORM_STORE, extended); break;
            default:
                advance(core, uop, run, addresses, LIVESIM_FORM_OTHER, extended);
                addresses += livesim_address_count(uop);
            }
    }
}

__attribute__((noinline)) static void simulate_extended(struct ooo *core, const struct livesim_batch *batch)
{
    simulate_many(core, batch, true);
}

static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct ooo *core = instance;
    if (batch->stages)
        return simulate_one(core, batch);
    if (core->is_extended)
        simulate_extended(core, batch);
    else
        simulate_many(core, batch, false);
    return older(core, -1)->retired;
}

/* Those without counts are written and read once by every instruction. */
static void declare_hardware(const struct ooo *core, struct livesim_host *host)
{
    enum { STATUS_BITS = 16, CONTROL_GATES_PER_SLOT = 140000 };
    const struct livesim_activity *seen = host->activity;
    const struct units *units = &core->units;
    uint64_t name_bits = livesim_bits_for(2 * FILE_REGISTERS + core->int_registers + core->fp_registers),
             age_bits = livesim_bits_for(core->rob);
    LIVESIM_DECLARE(host, .name = "fetch_queue", .entries = core->fetch_queue, .bits = INSTRUCTION_BITS,
                    .ports = core->fetch_width + core->width, .reads = &seen->fetched, .writes = &seen->fetched);
    LIVESIM_DECLARE(host, .name = "rename_map", .entries = 2 * FILE_REGISTERS, .bits = name_bits,
                    .ports = 3 * core->width, .reads = &seen->operands, .writes = &seen->results);
    LIVESIM_DECLARE(host, .name = "rob", .entries = core->rob,
                    .bits = LIVESIM_ADDRESS_BITS + 2 * name_bits + STATUS_BITS, .ports = 2 * core->width);
    LIVESIM_DECLARE(host, .name = "issue_window", .kind = LIVESIM_STRUCTURE_CAM, .entries = core->issue_window,
                    .bits = INSTRUCTION_BITS + name_bits + age_bits, .tag_bits = 2 * name_bits, .ports = core->width,
                    .reads = &seen->results);
    LIVESIM_DECLARE(host, .name = "load_queue", .kind = LIVESIM_STRUCTURE_CAM, .entries = core->load_queue,
                    .bits = age_bits, .tag_bits = LIVESIM_ADDRESS_BITS, .ports = units->load_ports + units->store_ports,
                    .reads = &seen->stores, .writes = &seen->loads);
    declare_store_queue(host, units, core->store_queue);
    declare_register_files(host, units, core->width, core->int_registers, core->fp_registers);
    declare_units(host, units, core->width);
    /* A bit for each pair of entries says which is older, and each port picks the oldest that is ready. */
    uint64_t issue_width = core->issue_width ? core->issue_width : core->width;
    declare_logic(host, "select", 1, core->issue_window * (8 * core->issue_window + 40 * issue_width), 0.1,
                  &seen->instructions);
    declare_glue(host, units, core->width, issue_width,
                 CONTROL_GATES_PER_SLOT * core->width * core->mispredict_penalty);
    declare_clock(host, core->width, core->mispredict_penalty);
}

static void extend(struct ooo *core, struct livesim_host *host)
{
    host->pipeline->fetch_width = core->fetch_width;
    core->pipeline = *host->pipeline;
    core->has_details = units_have_details(&core->units);
    core->is_extended =
        core->has_details || core->pipeline.frontend || core->pipeline.memdep || core->fusion || core->move_elimination;
    core->top_down = (struct top_down){.width = core->width, .slots = host->pipeline->slots};
    core->convergence.path = core->pipeline.speculation;
    core->convergence.depth_cycles = core->front_end_cycles;
    if (core->pipeline.memdep)
        core->pending_stores = host->allocate(host, core->stores.mask + 1, sizeof *core->pending_stores);
    /* The laws count instructions, and these take no slot or no port. */
    host->limits->width = core->fusion ? 2 * core->width : core->width;
    if (core->fusion || core->move_elimination)
        host->limits->ports[LIVESIM_OPERATION_INTEGER] = host->limits->ports[LIVESIM_OPERATION_BRANCH] = 0;
}

static void create_logs(struct ooo *core, struct livesim_host *host)
{
    core->passages =
        passages_create(host, later(later(core->fetch_width, core->fetch_queue), later(core->width, core->rob)));
    core->fetch_width_older = -(ptrdiff_t)core->fetch_width;
    core->fetch_queue_older = -(ptrdiff_t)core->fetch_queue;
    core->width_older = -(ptrdiff_t)core->width;
    core->rob_older = -(ptrdiff_t)core->rob;
    core->loads = free_list_create(host, core->load_queue);
    core->integer_results = free_list_create(host, core->int_registers);
    core->float_results = free_list_create(host, core->fp_registers);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ooo *core = instance;
    core->host = host;
    if (!core->fetch_width)
        core->fetch_width = core->width;
    /* Of the penalty, one cycle is the branch's own and one goes from dispatch to issue. */
    core->front_end_cycles = later(core->mispredict_penalty - 2, host->fetch->latency_cycles);
    core->fetch_line = UINT64_MAX;

    core->slots = slots_create(host, core->width);
    if (!units_create(&core->units, host, core->issue_width ? core->issue_width : core->width))
        return false;
    core->prefetches = backlog_create(host, core->load_queue);
    host->limits->misses_in_flight = core->load_queue + core->store_queue + MOST_FURTHER_OPERANDS;

    create_logs(core, host);
    issue_window_create(&core->window, host, core->issue_window, &core->units);
    store_queue_create(&core->stores, host, core->store_queue);
    extend(core, host);
    declare_hardware(core, host);
    vector_unit_create(&core->vectors, host, core->vectors.vector_registers, core->load_queue);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct ooo, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(width, NUMBER, "4", 1, MOST_PORTS, "instructions dispatched, issued and retired in a cycle"),
    PARAMETER(fetch_width, NUMBER, "0", 0, 64,
              "instructions fetched in a cycle, up to a taken branch; 0 follows width"),
    PARAMETER(issue_width, NUMBER, "0", 0, MOST_PORTS, "instructions issued in a cycle; 0 follows width"),
    PARAMETER(fetch_queue, NUMBER, "64", 1, 4096, "fetched instructions that can wait for dispatch"),
    PARAMETER(rob, NUMBER, "192", 1, 65536, "reorder buffer entries"),
    PARAMETER(issue_window, NUMBER, "60", 1, 65536, "instructions that can wait for operands or a port"),
    PARAMETER(load_queue, NUMBER, "72", 1, 65536, "loads between dispatch and retirement"),
    PARAMETER(store_queue, NUMBER, "42", 1, 65536, "stores between dispatch and the cache"),
    PARAMETER(int_registers, NUMBER, "168", 1, 65536, "integer rename registers: results not yet retired"),
    PARAMETER(fp_registers, NUMBER, "168", 1, 65536, "floating-point rename registers"),
    PARAMETER(mispredict_penalty, CYCLES, "14", 3, 1000, "from a mispredicted branch's issue to its successor's"),
    PARAMETER(taken_penalty, CYCLES, "0", 0, 1000, "lost by fetch after a taken branch"),
    PARAMETER(fusion, BOOLEAN, "false", 0, 1, "the usual pairs of RISC-V instructions become one operation"),
    PARAMETER(move_elimination, BOOLEAN, "false", 0, 1, "a copy of an integer register is made by renaming alone"),
    UNIT_PARAMETERS(struct ooo, "4", "2", "2"),
    VECTOR_PARAMETERS(struct ooo),
    VECTOR_PARAMETER(struct ooo, vector_registers, NUMBER, "96", 8, 65536,
                     "vector rename registers; a group takes one for each of its own"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct ooo, forwarded_loads, "loads served by the store queue"),
    LIVESIM_COUNTER(struct ooo, blocked_loads, "loads that waited for a store with only part of their value"),
    LIVESIM_COUNTER(struct ooo, replays, "loads that went ahead of their store, and were fetched again"),
    LIVESIM_COUNTER(struct ooo, fused_pairs, "pairs of instructions that became one operation"),
    LIVESIM_COUNTER(struct ooo, eliminated_moves, "copies that were made by renaming"),
    VECTOR_COUNTERS(struct ooo),
    {0},
};

static const struct livesim_core_functions functions = {.simulate = simulate};

LIVESIM_PLUGIN(CORE, struct ooo, functions, .name = "ooo", .summary = "an out-of-order core", .parameters = parameters,
               .counters = counters, .create = create, .uses_pipeline = true, .self_contained = true);
