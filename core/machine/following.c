#include "core/machine/following.h"

#include "core/emulation/stored_instruction.h"

enum { STAGE_BITS = 5, FIRST_RING = 1024 };

struct waiting_event {
    uint64_t cycle;
    uint64_t order; /* the instruction's number, and then the stage */
};

static bool comes_first(struct waiting_event a, struct waiting_event b)
{
    return a.cycle != b.cycle ? a.cycle < b.cycle : a.order < b.order;
}

static void wait_for(struct following *following, unsigned stage, uint64_t cycle)
{
    if (!(following->wanted & stage))
        return;
    struct waiting_event *heap = following->waiting, event = {cycle, (following->count - 1) << STAGE_BITS | stage};
    size_t place = following->waiting_count++;
    for (; place && comes_first(event, heap[(place - 1) / 2]); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = event;
}

static struct waiting_event take_first(struct following *following)
{
    struct waiting_event *heap = following->waiting, first = *heap, last = heap[--following->waiting_count];
    size_t place = 0;
    for (size_t child; (child = 2 * place + 1) < following->waiting_count; place = child) {
        child += child + 1 < following->waiting_count && comes_first(heap[child + 1], heap[child]);
        if (comes_first(last, heap[child]))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return first;
}

/* Between its events, an instruction's `stage` has those that are still to come. */
static void tell(struct branch_unit *unit, struct livesim_event *event, unsigned stage, uint64_t cycle)
{
    unsigned rest = event->stage & ~stage;
    event->stage = stage;
    event->cycle = cycle;
    unit->direction.follow(unit->direction_instance, event);
    event->stage = rest;
}

static void tell_until(struct following *following, struct branch_unit *unit, uint64_t cycle)
{
    while (following->waiting_count && following->waiting->cycle <= cycle) {
        struct waiting_event next = take_first(following);
        tell(unit, &following->instructions[next.order >> STAGE_BITS & following->mask], next.order % (1 << STAGE_BITS),
             next.cycle);
    }
    while (following->oldest < following->count && !following->instructions[following->oldest & following->mask].stage)
        following->oldest++;
}

static void make_room(struct following *following)
{
    if (following->instructions && following->count - following->oldest <= following->mask)
        return;
    uint64_t size = following->instructions ? 2 * (following->mask + 1) : FIRST_RING;
    struct livesim_event *ring = allocate(size, sizeof *ring);
    for (uint64_t number = following->oldest; following->instructions && number < following->count; number++)
        ring[number % size] = following->instructions[number & following->mask];
    free(following->instructions);
    following->instructions = ring;
    following->mask = size - 1;
    following->waiting = reallocate(following->waiting, STAGE_BITS * size, sizeof *following->waiting);
}

static struct livesim_event *latest(const struct following *following)
{
    return &following->instructions[(following->count - 1) & following->mask];
}

void following_fetch(struct following *following, struct branch_unit *unit, struct livesim_instruction *instruction,
                     uint64_t address, uint64_t value)
{
    bool accesses = instruction->loads || instruction->stores;
    tell_until(following, unit, following->fetch_cycle);
    make_room(following);
    uint64_t number = following->count++, wrong_directions = unit->wrong_directions;
    struct livesim_event *event = latest(following);
    *event = (struct livesim_event){
        .instruction = *instruction,
        .number = number,
        .address = accesses ? address : 0,
        .value = following->wanted & LIVESIM_FOLLOW_VALUES && instruction->destinations[0] ? value : 0,
        .stage = following->wanted & LIVESIM_FOLLOW_STAGES & ~(accesses ? 0 : LIVESIM_FOLLOW_ADDRESS)};
    if (event->stage & LIVESIM_FOLLOW_FETCH)
        tell(unit, event, LIVESIM_FOLLOW_FETCH, following->fetch_cycle);
    if (!instruction->branch)
        return;
    branch_unit_judge(unit, instruction);
    event->instruction.redirect = instruction->redirect;
    event->predicted_taken = instruction->taken != (unit->wrong_directions != wrong_directions);
}

enum livesim_redirect following_fetch_executed(struct following *following, struct branch_unit *unit,
                                               const struct executed *executed, const struct trace *trace)
{
    if (!following_wants(following, executed->instruction->branch))
        return LIVESIM_REDIRECT_NONE;
    struct livesim_run outcome = outcome_of(executed);
    struct livesim_instruction shown =
        shown_instruction(stored_instruction_of(executed->instruction, &outcome, executed->addresses));
    following_fetch(following, unit, &shown, *executed->addresses, trace->values ? trace->values[executed->place] : 0);
    return shown.redirect;
}

void following_schedule(struct following *following, const struct livesim_uop *instruction,
                        const struct livesim_stages *stages)
{
    uint64_t cycle = following->fetch_cycle;
    following->fetch_cycle = larger(cycle, stages->next_fetched);
    if (!following_wants(following, instruction->branch))
        return;
    wait_for(following, LIVESIM_FOLLOW_DECODE, cycle = larger(cycle, stages->decoded));
    if (instruction->loads || instruction->stores)
        wait_for(following, LIVESIM_FOLLOW_ADDRESS, cycle = larger(cycle, stages->addressed));
    wait_for(following, LIVESIM_FOLLOW_EXECUTE, cycle = larger(cycle, stages->executed));
    wait_for(following, LIVESIM_FOLLOW_RETIRE, larger(cycle, stages->retired));
}

void following_flush(struct following *following, struct branch_unit *unit)
{
    while (following->waiting_count)
        tell_until(following, unit, following->fetch_cycle = following->waiting->cycle);
    for (struct livesim_event *event = following->count ? latest(following) : NULL; event && event->stage;)
        tell(unit, event, event->stage & -event->stage, following->fetch_cycle);
}

void following_free(struct following *following)
{
    free(following->instructions);
    free(following->waiting);
}
