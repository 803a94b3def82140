#include "studies/statistical/flow.h"

/* Of the other details that it may hold, a profile has none. */
static bool keeps_target(const struct stored_instruction *instruction)
{
    struct livesim_uop described = stored_description(instruction);
    return instruction->branch || livesim_is_vector(&described) || described.states_read || described.states_written ||
           further_operands(instruction);
}

void block_encode(const struct stored_instruction *instructions, size_t count, struct buffer *out)
{
    buffer_put_number(out, count);
    for (size_t i = 0; i < count; i++) {
        buffer_put_number(out, zigzag(instructions[i].pc - (i ? instructions[i - 1].pc : 0)));
        buffer_put_number(out,
                          keeps_target(&instructions[i]) ? zigzag(instructions[i].target - instructions[i].pc) : 0);
        stored_instruction_put(&instructions[i], out);
    }
}

void event_encode(struct event event, struct buffer *out)
{
    const uint64_t fields[] = {2UL * event.place + event.fetches,
                               event.cycles,
                               event.translation_cycles,
                               event.depth,
                               event.miss_distance,
                               event.store_distance};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        buffer_put_number(out, fields[i]);
}

static uint64_t read_within(struct reader *in, uint64_t least, uint64_t most)
{
    uint64_t number = reader_number(in);
    in->failed |= number < least || number > most;
    return in->failed ? least : number;
}

static void read_block(struct block *block, struct reader *in, struct arena *arena)
{
    block->count = (uint32_t)read_within(in, 1, LONGEST_BLOCK);
    block->instructions = arena_allocate(arena, block->count, sizeof *block->instructions);
    for (struct stored_instruction *each = block->instructions; each < block->instructions + block->count; each++) {
        each->pc = unzigzag(reader_number(in)) + (each > block->instructions ? each[-1].pc : 0);
        each->target = unzigzag(reader_number(in)) + each->pc;
        if (!stored_instruction_take(each, in))
            in->failed = true;
        each->target = each->branch || each->target != each->pc ? each->target : 0;
        block->operands += operands_of(each);
        in->failed |= further_operands(each) && each + 1 < block->instructions + block->count;
        in->failed |= each->operation >= LIVESIM_OPERATIONS || each->branch > LIVESIM_BRANCH_RETURN;
    }
    in->failed |= block->operands > STORED_TRACE_ADDRESSES;
}

static struct event read_event(struct reader *in, const struct block *block)
{
    uint64_t place = read_within(in, 0, UINT16_MAX);
    struct event event = {.place = (uint16_t)(place / 2), .fetches = place % 2};
    event.cycles = (uint32_t)read_within(in, 0, UINT32_MAX);
    event.translation_cycles = (uint32_t)read_within(in, 0, event.cycles);
    event.depth = (uint8_t)read_within(in, 0, UINT8_MAX);
    event.miss_distance = (uint8_t)read_within(in, 0, REMEMBERED_MISSES);
    event.store_distance = (uint8_t)read_within(in, 0, REMEMBERED_STORES);
    in->failed |= event.place >= (event.fetches ? block->count : block->operands);
    return event;
}

static void read_state(struct flow *flow, struct state *state, struct reader *in, struct arena *arena)
{
    state->redirect = (uint8_t)read_within(in, 0, LIVESIM_REDIRECT_EXECUTE);
    state->event_count = (uint32_t)read_within(in, 0, state->block->count + state->block->operands);
    state->events = state->event_count ? arena_allocate(arena, state->event_count, sizeof *state->events) : NULL;
    for (size_t i = 0; i < state->event_count; i++)
        state->events[i] = read_event(in, state->block);
    state->edge_count = (uint32_t)read_within(in, 1, smaller(flow->state_count, reader_left(in)));
    state->edges = arena_allocate(arena, state->edge_count, sizeof *state->edges);
    for (size_t i = 0; i < state->edge_count; i++) {
        state->edges[i].to = &flow->states[read_within(in, 0, flow->state_count - 1)];
        state->edges[i].reach = read_within(in, 1, UINT32_MAX) + (i ? state->edges[i - 1].reach : 0);
    }
    flow->instructions += (double)state_visits(state) * state->block->count;
}

bool flow_decode(struct flow *flow, struct reader *in, struct arena *arena)
{
    size_t block_count = read_within(in, 1, reader_left(in));
    struct block *blocks = arena_allocate(arena, block_count, sizeof *blocks);
    for (size_t i = 0; i < block_count && !in->failed; i++)
        read_block(&blocks[i], in, arena);
    *flow = (struct flow){.state_count = read_within(in, 1, reader_left(in))};
    flow->states = arena_allocate(arena, flow->state_count, sizeof *flow->states);
    for (size_t i = 0; i < flow->state_count && !in->failed; i++) {
        flow->states[i].block = &blocks[read_within(in, 0, block_count - 1)];
        read_state(flow, &flow->states[i], in, arena);
    }
    return !in->failed;
}
