#include "studies/statistical/stub_caches.h"

#include <string.h>

/* Operands are numbered, and each has an address of its own unless it reads a store's. The spacing spreads them over
 * any table that a core keeps by word. */
enum { KEPT_OPERANDS = 4096, SPACING_BYTES = 264, MOST_MISS_REGISTERS = 64 };

struct operand {
    const struct event *event; /* NULL for a plain hit */
    uint64_t fill;             /* the operand whose miss brings its line, or 0 */
    uint64_t arrival_cycle;    /* once it has missed */
    bool stores;
};

struct stub_caches {
    uint64_t fetch_cycles, hit_cycles;
    struct operand operands[KEPT_OPERANDS];
    uint64_t stores[REMEMBERED_STORES], misses[REMEMBERED_MISSES];
    uint64_t operand_count, store_count, miss_count;
    uint64_t free_cycles[MOST_MISS_REGISTERS];
    size_t register_count; /* 0 for no limit */
    struct slow_fetch {
        uint64_t pc;
        const struct event *event;
    } fetches[STORED_TRACE_INSTRUCTIONS];
    size_t fetch_count;
};

static struct livesim_response response_of(const struct event *event, uint64_t cycle)
{
    return (struct livesim_response){
        .cycle = cycle + event->cycles, .translation_cycles = event->translation_cycles, .depth = event->depth};
}

static struct livesim_response fetch(void *instance, const struct livesim_request *request)
{
    struct stub_caches *stub_caches = instance;
    for (struct slow_fetch *each = stub_caches->fetches; each < stub_caches->fetches + stub_caches->fetch_count; each++)
        if (each->pc == request->pc) {
            const struct event *event = each->event;
            *each = stub_caches->fetches[--stub_caches->fetch_count];
            return response_of(event, request->cycle);
        }
    return (struct livesim_response){.cycle = request->cycle + stub_caches->fetch_cycles};
}

/* Requests do not come in the order of time, so of the registers that are free it takes the one freed last. */
static struct livesim_response miss(struct stub_caches *stub_caches, struct operand *operand, uint64_t cycle)
{
    uint64_t missed = cycle + stub_caches->hit_cycles, *chosen = stub_caches->free_cycles;
    for (uint64_t *each = chosen + 1; each < stub_caches->free_cycles + stub_caches->register_count; each++)
        if (*chosen > missed ? *each < *chosen : *each <= missed && *each > *chosen)
            chosen = each;
    uint64_t waited = stub_caches->register_count ? larger(*chosen, missed) - missed : 0;
    struct livesim_response response = response_of(operand->event, cycle + waited);
    *chosen = operand->arrival_cycle = response.cycle;
    return response;
}

static struct livesim_response access_data(void *instance, const struct livesim_request *request)
{
    struct stub_caches *stub_caches = instance;
    struct operand *own = &stub_caches->operands[request->address / SPACING_BYTES % KEPT_OPERANDS];
    struct livesim_response response = {.cycle = request->cycle + stub_caches->hit_cycles};
    if (own->event && own->stores == request->writes) {
        if (own->event->depth)
            return miss(stub_caches, own, request->cycle);
        response = response_of(own->event, request->cycle);
    }
    struct operand *fill = &stub_caches->operands[own->fill % KEPT_OPERANDS];
    if (!own->fill || !fill->event || fill->arrival_cycle <= response.cycle)
        return response;
    /* An access that comes before the miss in time would have started the fill itself. */
    fill->arrival_cycle = smaller(fill->arrival_cycle, request->cycle + fill->event->cycles);
    return (struct livesim_response){.cycle = larger(fill->arrival_cycle, response.cycle), .depth = fill->event->depth};
}

struct stub_caches *stub_caches_create(struct machine *machine)
{
    const struct description *description = machine_description(machine);
    struct stub_caches *stub_caches = allocate(1, sizeof *stub_caches);
    struct livesim_port *fetches = machine_port(machine, LIVESIM_CAUSE_FETCH),
                        *data = machine_port(machine, LIVESIM_CAUSE_LOAD);
    uint64_t registers = part_value(&description->parts[description->data_level], LIVESIM_ROLE_MISS_REGISTERS);
    stub_caches->register_count = registers <= MOST_MISS_REGISTERS ? registers : 0;
    stub_caches->fetch_cycles = fetches->latency_cycles;
    stub_caches->hit_cycles = data->latency_cycles;
    fetches->access = fetch;
    data->access = access_data;
    fetches->latest = data->latest = NULL;
    fetches->instance = data->instance = stub_caches;
    return stub_caches;
}

/* The number of the operand so far back in a ring, or 0 if it is forgotten. */
static uint64_t look_back(const struct stub_caches *stub_caches, const uint64_t *ring, size_t size, uint64_t count,
                          unsigned distance)
{
    uint64_t number = distance ? ring[(count - distance) % size] : 0;
    return number + KEPT_OPERANDS / 2 > stub_caches->operand_count ? number : 0;
}

static uint64_t add_operand(struct stub_caches *stub_caches, const struct event *event, bool stores)
{
    uint64_t number = ++stub_caches->operand_count, store = 0;
    struct operand *operand = &stub_caches->operands[number % KEPT_OPERANDS];
    *operand = (struct operand){.event = event, .stores = stores};
    if (event && event->depth) {
        stub_caches->misses[stub_caches->miss_count++ % REMEMBERED_MISSES] = operand->fill = number;
    } else if (event) {
        operand->fill = look_back(stub_caches, stub_caches->misses, REMEMBERED_MISSES, stub_caches->miss_count,
                                  event->miss_distance);
        store = look_back(stub_caches, stub_caches->stores, REMEMBERED_STORES, stub_caches->store_count,
                          event->store_distance);
    }
    if (stores)
        stub_caches->stores[stub_caches->store_count++ % REMEMBERED_STORES] = number;
    return (store ? store : number) * SPACING_BYTES;
}

void stub_caches_append(struct stub_caches *stub_caches, const struct state *state, struct stored_trace *trace)
{
    const struct block *block = state->block;
    size_t next = 0;
    if (!trace->count)
        stub_caches->fetch_count = 0;
    memcpy(trace->instructions + trace->count, block->instructions, block->count * sizeof *block->instructions);
    trace->count += block->count;
    for (unsigned place = 0, operand = 0; place < block->count; place++) {
        const struct stored_instruction *each = &block->instructions[place];
        if (next < state->event_count && state->events[next].fetches && state->events[next].place == place)
            stub_caches->fetches[stub_caches->fetch_count++] = (struct slow_fetch){each->pc, &state->events[next++]};
        for (unsigned i = 0; i < operands_of(each); i++, operand++) {
            bool befalls =
                next < state->event_count && !state->events[next].fetches && state->events[next].place == operand;
            trace->addresses[trace->address_count++] =
                add_operand(stub_caches, befalls ? &state->events[next++] : NULL, i >= each->loads && each->stores);
        }
    }
}
