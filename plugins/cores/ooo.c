/* An out-of-order core. It visits each micro-operation once, in program order, and works out the cycles in which it is
 * fetched, dispatched, issued, completed and retired. A queue's limit is a look back: the micro-operation that is `rob`
 * places older must have retired, and so on. The stages that keep program order each have one number (stage.h).
 *
 * A micro-operation issues in the first cycle, from that in which its operands are ready, that has a free port. Older
 * ones have booked theirs already, so the oldest always wins. Each register holds the cycle in which its value is
 * ready, and a cache answers a load at once with the cycle in which the data will arrive, so no event is queued.
 *
 * advance() takes one micro-operation through all that. It is compiled once for each form (stream.h), and again for an
 * extended core, which has a front end, fusion or the like. A micro-operation thus pays only for what it uses. */
#include "ooo.h"

#include "execute.h"
#include "fusion.h"
#include "hardware.h"

INLINE uint64_t fetch_cycle_of(const struct ooo *core, uint64_t arrival)
{
    return cycle_of(arrival) - core->decode_cycles;
}

/* Returns the moment of its arrival at the end of the front end. Fetch stalls while the queue there would be full. */
INLINE uint64_t fetch(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run, bool extended)
{
    uint64_t moment = later(core->arrival, start_of_cycle(older(core, core->fetch_queue_bytes)->dispatch));
    if (extended && core->pipeline.frontend) {
        uint64_t cycle = core->pipeline.frontend->fetch_uop(core->pipeline.frontend_instance, uop, run,
                                                            fetch_cycle_of(core, moment));
        moment = later(moment, moment_of(cycle + core->decode_cycles));
    } else if (__builtin_expect(uop->may_end_in_new_line && last_line_of(uop) != core->fetch_line, false)) {
        core->fetch_line = last_line_of(uop);
        moment =
            later(moment, moment_of(fetch_line(core->host, uop, fetch_cycle_of(core, moment)) + core->decode_cycles));
    }
    core->arrival = moment + core->fetch_step;
    return moment;
}

INLINE bool has_result(enum livesim_form form)
{
    return form == LIVESIM_FORM_INTEGER || form == LIVESIM_FORM_LOAD || form == LIVESIM_FORM_FLOAT;
}

INLINE bool may_have_result(enum livesim_form form)
{
    return form != LIVESIM_FORM_BRANCH && form != LIVESIM_FORM_STORE;
}

/* It comes in the cycle after it has arrived and its places have been given back. Returns the moment. */
INLINE uint64_t dispatch(struct ooo *core, const struct livesim_uop *uop, enum livesim_form form, uint64_t arrival,
                         bool loads, bool stores, bool issues, bool is_vector)
{
    unsigned result = is_vector && vector_result_count(uop) ? 0 : uop->destinations[0];
    uint64_t moment = later(arrival, older(core, core->rob_bytes)->retirement);
    if (may_have_result(form))
        moment = later(moment, free_list_moment(results_of(core, result, form)) &
                                   -(uint64_t)(issues && (has_result(form) || result)));
    if (is_vector)
        moment = later(moment, moment_of(vector_rename_cycle(&core->vectors, uop)));
    if (loads)
        moment = later(moment, free_list_moment(&core->loads));
    if (stores)
        moment = later(moment, moment_of(store_queue_free_cycle(&core->stores)));
    moment = later(start_of_next_cycle(moment), core->dispatch);
    if (issues)
        moment = issue_window_enter(&core->window, moment);
    core->dispatch = moment + core->step;
    return core->next_passage->dispatch = moment;
}

INLINE uint64_t slot_of(const struct ooo *core, uint64_t moment)
{
    return cycle_of(moment * core->width);
}

/* Nothing more retires before a cycle, and the slots until then are charged to a cause. */
INLINE void stall(struct ooo *core, uint64_t cycle, unsigned cause)
{
    uint64_t moment = later(core->retirement, moment_of(cycle)),
             lost = slot_of(core, moment) - slot_of(core, core->retirement);
    core->slots.stack->lost_slots[cause] += lost;
    core->explained_slots += lost;
    core->retirement = moment;
}

/* The slots that go by before an instruction could have retired, had it needed one cycle and no operand, are the fault
 * of what held it back from dispatch. By the later ones all older instructions have retired, so those are its own. */
INLINE void account_for_dispatch(struct ooo *core, uint64_t arrival, uint64_t dispatched, bool stores)
{
    enum { SHORTEST_LIFE_CYCLES = 3 };
    if (__builtin_expect(dispatched + SHORTEST_LIFE_CYCLES > cycle_of(core->retirement), false))
        stall(core, dispatched + SHORTEST_LIFE_CYCLES,
              dispatched > cycle_of(arrival) + 1 ? (stores ? LIVESIM_STALL_STORE : LIVESIM_STALL_EXECUTE)
              : fetch_cycle_of(core, arrival) == core->refetch_cycle ? LIVESIM_STALL_BRANCH
                                                                     : LIVESIM_STALL_FETCH);
}

/* A load's wait is shared between translation and the level that had its data. */
INLINE void account_for_load(struct ooo *core, struct result result)
{
    uint64_t first = slot_of(core, core->retirement);
    core->slots.next = first;
    slots_wait_for_load(&core->slots, result.arrival.cycle + 1, result.arrival, result.load_cycle);
    core->explained_slots += core->slots.next - first;
}

/* It takes the first free slot after its result. Returns the moment. */
INLINE uint64_t retire(struct ooo *core, struct result result, bool loads)
{
    if (loads)
        account_for_load(core, result);
    uint64_t moment = later(core->retirement, moment_of(result.arrival.cycle + 1));
    core->retirement = moment + core->step;
    return moment;
}

/* The slots that nothing else explains were lost to execution. Returns the cycle of the latest retirement. */
static uint64_t settle_account(struct ooo *core)
{
    uint64_t slots = slot_of(core, core->retirement);
    core->slots.stack->lost_slots[LIVESIM_STALL_EXECUTE] += slots - core->explained_slots;
    core->explained_slots = slots;
    return retired_cycle(core);
}

/* The next instruction is fetched no earlier than in this cycle. */
INLINE void fetch_from(struct ooo *core, uint64_t cycle)
{
    core->steered_cycle = cycle;
    core->arrival = later(core->arrival, moment_of(cycle + core->decode_cycles));
}

INLINE void steer(struct ooo *core, const struct livesim_run *run, uint64_t fetched, uint64_t completed)
{
    uint64_t cycle = fetched + run->taken * (1 + core->taken_penalty);
    if (__builtin_expect(run->redirect, false))
        cycle = core->refetch_cycle =
            run->redirect == LIVESIM_REDIRECT_EXECUTE ? completed : cycle + core->host->fetch->latency_cycles + 1;
    fetch_from(core, cycle);
}

/* How many more instructions the ROB could hold in a cycle. Retirements are in order, so they are searched by halves.
 */
static uint64_t room_in_rob(const struct ooo *core, uint64_t cycle)
{
    uint64_t held = 0;
    for (uint64_t step = ring_size(core->rob); step; step /= 2)
        held +=
            held + step <= core->rob && (core->next_passage - held - step)->retirement >= moment_of(cycle) ? step : 0;
    return core->rob - held;
}

/* Throws away all that was fetched after the latest instruction. */
static void flush(struct ooo *core, enum livesim_redirect redirect, uint64_t cycle)
{
    const struct livesim_pipeline *pipeline = &core->pipeline;
    fetch_from(core, core->refetch_cycle = later(core->fetched_cycle, cycle));
    core->replay_cycle = 0;
    core->previous.idiom = LIVESIM_IDIOM_NONE;
    if (!pipeline->frontend)
        return;
    uint64_t room = room_in_rob(core, cycle);
    top_down_flush(&core->top_down, cycle, room);
    pipeline->frontend->restart(pipeline->frontend_instance, redirect, core->refetch_cycle,
                                room + core->fetch_queue + core->fetch_width * core->front_end_cycles);
    if (redirect == LIVESIM_REDIRECT_EXECUTE)
        convergence_begin(&core->convergence, core->ready_cycles, cycle);
}

/* A front end sees to taken branches itself, and to those that decode puts right. */
INLINE void steer_extended(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                           uint64_t completed, enum livesim_form form)
{
    bool branches = form == LIVESIM_FORM_BRANCH || (form >= LIVESIM_FORM_SIMPLE && uop->branch);
    enum livesim_redirect redirect = branches ? run->redirect : LIVESIM_REDIRECT_NONE;
    if (redirect == LIVESIM_REDIRECT_EXECUTE ||
        (form == LIVESIM_FORM_OTHER && uop->operation == LIVESIM_OPERATION_SYSTEM)) {
        flush(core, redirect, completed);
    } else if ((form == LIVESIM_FORM_LOAD || form == LIVESIM_FORM_OTHER) && core->replay_cycle) {
        flush(core, redirect, core->replay_cycle);
    } else if (branches && !core->pipeline.frontend) {
        steer(core, run, core->fetched_cycle, completed);
    } else if (branches && run->taken) {
        if (core->taken_penalty)
            fetch_from(core, core->fetched_cycle + 1 + core->taken_penalty);
        core->convergence.patience = redirect ? 0 : core->convergence.patience;
    }
}

/* The second of a pair goes through the pipeline in the place of the first, which it may make later. */
static struct result fuse(struct ooo *core, const struct livesim_uop *uop, const struct livesim_run *run,
                          const uint64_t *addresses)
{
    unsigned result = core->previous.result;
    core->ready_cycles[result] = core->previous.issued_cycle;
    core->previous.idiom = LIVESIM_IDIOM_NONE;
    core->fused_pairs++;
    uint64_t ready = later(core->ready_cycles[uop->sources[0]], core->ready_cycles[uop->sources[1]]),
             dispatched = core->dispatched_cycle;
    struct result outcome = {.arrival.cycle = ready + core->units.operations[uop->operation].cycles};
    if (uop->loads)
        outcome = load(core, uop, *addresses, dispatched,
                       issue_window_take_ports(&core->window, later(ready, core->barrier_cycle), port_use(PORT_LOAD)),
                       false, true);
    core->retirement = core->next_passage[-1].retirement;
    core->explained_slots--;
    uint64_t retirement = core->next_passage[-1].retirement = core->results[0].end[-1].moment =
        retire(core, outcome, uop->loads);
    core->ready_cycles[result] = outcome.arrival.cycle;
    free_list_hold_until(&core->loads, retirement, uop->loads);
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
    uint64_t arrival = fetch(core, uop, run, extended);
    if (extended || form == LIVESIM_FORM_OTHER)
        core->fetched_cycle = fetch_cycle_of(core, arrival);
    if (extended && may_have_result(form) && form != LIVESIM_FORM_FLOAT && !stores &&
        can_fuse(core->previous.idiom, core->previous.result, uop) && cycle_of(arrival) < core->dispatched_cycle)
        return fuse(core, uop, run, addresses);
    uint64_t dispatched = cycle_of(dispatch(core, uop, form, arrival, loads, stores, issues, is_vector));
    if (extended || form == LIVESIM_FORM_OTHER)
        core->dispatched_cycle = dispatched;
    account_for_dispatch(core, arrival, dispatched - !issues, stores);
    uint64_t third = form > LIVESIM_FORM_BRANCH ? ready_cycles[sources[2]] : 0;
    if (extended && (form == LIVESIM_FORM_FLOAT || form == LIVESIM_FORM_OTHER) && core->has_details)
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
    if (extended && loads && core->replay_cycle)
        stall(core, outcome.load_cycle, LIVESIM_STALL_EXECUTE);
    uint64_t retirement = retire(core, outcome, loads), retired = cycle_of(retirement);
    LIVESIM_ASSERT(core->host, cycle_of(arrival) < dispatched && ready <= completed, uop->pc, dispatched);
    LIVESIM_ASSERT(core->host, dispatched > cycle_of(older(core, core->rob_bytes)->retirement), uop->pc, dispatched);
    LIVESIM_ASSERT(core->host, completed < retired, uop->pc, retired);

    if (form == LIVESIM_FORM_FLOAT)
        states_finish_float(&core->states, completed);
    else if (form == LIVESIM_FORM_OTHER && moves_states(uop))
        states_move(&core->states, &core->units, uop, later(ready_cycles[sources[0]], ready_cycles[sources[1]]));
    else if (form == LIVESIM_FORM_OTHER)
        states_finish(&core->states, uop, completed);
    for (size_t i = 0; i < (form == LIVESIM_FORM_OTHER ? sizeof uop->destinations : may_have_result(form)); i++) {
        unsigned result = is_vector && vector_result_count(uop) ? 0 : uop->destinations[i];
        core->ready_cycles[result] = completed;
        free_list_hold_until(results_of(core, result, form), retirement,
                             has_result(form) ? issues : result >= LIVESIM_FIRST_FLOAT_REGISTER || (result && issues));
    }
    if (form >= LIVESIM_FORM_SIMPLE)
        core->ready_cycles[0] = 0;
    if (is_vector)
        vector_retire(&core->vectors, uop, retired);
    if (loads)
        free_list_hold_until(&core->loads, retirement, true);
    for (unsigned i = 0; i < stores; i++) {
        /* They may be more than the queue holds. A vector's lines have had their turns at the port already. */
        if (is_vector || stores > MOST_FURTHER_OPERANDS)
            retired = later(retired + (i && !is_vector), store_queue_free_cycle(&core->stores));
        store_queue_commit(&core->stores, core->host, uop, addresses[loads + i], dispatched, completed, retired);
    }
    if (form == LIVESIM_FORM_OTHER && retired > cycle_of(retirement))
        core->retirement = (retirement = moment_of(retired)) + core->step;
    if (!extended && (form == LIVESIM_FORM_BRANCH || (form >= LIVESIM_FORM_SIMPLE && uop->branch)))
        steer(core, run, fetch_cycle_of(core, arrival), completed);
    else if (!extended && form == LIVESIM_FORM_OTHER && uop->operation == LIVESIM_OPERATION_SYSTEM)
        fetch_from(core, completed);
    core->next_passage++->retirement = retirement;
    if (extended) {
        core->eliminated_moves += !issues;
        core->previous = (struct fusible){core->fusion ? idiom : LIVESIM_IDIOM_NONE, uop->destinations[0],
                                          completed - core->units.int_latency};
        top_down_dispatch(&core->top_down, cycle_of(arrival) + 1, dispatched);
        steer_extended(core, uop, run, completed, form);
    }
    return outcome;
}

static void tidy(struct ooo *core)
{
    core->next_passage =
        log_slide(core->passages, core->next_passage, (size_t)later(core->fetch_queue_bytes, core->rob_bytes));
    free_list_slide(&core->loads);
    free_list_slide(&core->results[0]);
    free_list_slide(&core->results[1]);
    core->arrival = without_gain(core->arrival, core->fetch_step);
    core->dispatch = without_gain(core->dispatch, core->step);
    core->retirement = without_gain(core->retirement, core->step);
    core->left_before_slide = INSTRUCTIONS_BETWEEN_SLIDES;
}

INLINE void make_room(struct ooo *core, size_t uops)
{
    if (__builtin_expect(uops > core->left_before_slide, false))
        tidy(core);
    core->left_before_slide -= uops;
    core->explained_slots += uops;
}

__attribute__((noinline)) static struct result advance_any(struct ooo *core, const struct livesim_uop *uop,
                                                           const struct livesim_run *run, const uint64_t *addresses)
{
    return core->is_extended ? advance(core, uop, run, addresses, LIVESIM_FORM_OTHER, true)
                             : advance(core, uop, run, addresses, LIVESIM_FORM_OTHER, false);
}

__attribute__((noinline)) static uint64_t simulate_one(struct ooo *core, const struct livesim_batch *batch)
{
    const struct livesim_run *run = batch->runs;
    const struct livesim_uop *uop = run->block->uops;
    uint64_t ready = states_ready_cycle(&core->states, uop), fused = core->fused_pairs,
             eliminated = core->eliminated_moves, replays = core->replays;
    for (size_t i = 0; i < sizeof uop->sources; i++)
        ready = later(ready, core->ready_cycles[uop->sources[i]]);
    make_room(core, 1);
    uint64_t queue_free_cycle = cycle_of(older(core, core->fetch_queue_bytes)->dispatch) + 1;
    struct result outcome = advance_any(core, uop, run, batch->addresses);
    uint64_t fetched = core->fetched_cycle, dispatched = core->dispatched_cycle, executed = outcome.arrival.cycle,
             issued = uop->loads ? outcome.load_cycle
                                 : later(executed - detailed_cycles(&core->units, uop, run), dispatched + 1);
    *batch->stages = (struct livesim_stages){.fetched = fetched,
                                             .decoded = fetched + core->host->fetch->latency_cycles,
                                             .addressed = uop->loads ? issued : executed,
                                             .executed = executed,
                                             .retired = settle_account(core),
                                             .next_fetched = later(fetched, core->steered_cycle),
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
    for (const struct livesim_run *run = batch->runs, *last = run + batch->run_count; run < last; run++) {
        make_room(core, run->block->uop_count);
        for (const struct livesim_uop *uop = run->block->uops, *end = uop + run->block->uop_count; uop < end; uop++)
            /* The host predicts these tests better than the one jump of a switch. */
            if (uop->form == LIVESIM_FORM_INTEGER) {
                advance(core, uop, run, addresses, LIVESIM_FORM_INTEGER, extended);
            } else if (uop->form == LIVESIM_FORM_LOAD) {
                advance(core, uop, run, addresses++, LIVESIM_FORM_LOAD, extended);
            } else if (uop->form == LIVESIM_FORM_BRANCH) {
                advance(core, uop, run, addresses, LIVESIM_FORM_BRANCH, extended);
            } else if (uop->form == LIVESIM_FORM_STORE) {
                advance(core, uop, run, addresses++, LIVESIM_FORM_STORE, extended);
            } else if (uop->form == LIVESIM_FORM_FLOAT) {
                advance(core, uop, run, addresses, LIVESIM_FORM_FLOAT, extended);
            } else if (uop->form == LIVESIM_FORM_SIMPLE) {
                advance(core, uop, run, addresses, LIVESIM_FORM_SIMPLE, extended);
            } else {
                advance_any(core, uop, run, addresses);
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
    return settle_account(core);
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
    size_t kept = later(core->fetch_queue, core->rob);
    core->passages = log_create(host, kept * sizeof *core->passages, sizeof *core->passages);
    core->next_passage = core->passages + kept;
    core->fetch_queue_bytes = (ptrdiff_t)(core->fetch_queue * sizeof(struct passage));
    core->rob_bytes = (ptrdiff_t)(core->rob * sizeof(struct passage));
    core->loads = free_list_create(host, core->load_queue);
    core->results[0] = free_list_create(host, core->int_registers);
    core->results[1] = free_list_create(host, core->fp_registers);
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
    core->decode_cycles = core->front_end_cycles - 1;
    core->arrival = moment_of(1 + core->decode_cycles);
    core->fetch_step = step_for(core->fetch_width);
    core->step = step_for(core->width);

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
