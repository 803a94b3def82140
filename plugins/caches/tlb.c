/* A set-associative TLB with LRU replacement and one size of page. It only takes time: addresses stay as they are. */
#include "../memory/calendar.h"
#include "lines.h"

enum { PERMISSION_BITS = 8 };

struct tlb {
    uint64_t entries, ways, page, latency, interval;
    struct livesim_host *host;
    unsigned page_bits;
    struct lines lines;
    struct calendar *port; /* by cycle; NULL if it takes any number of lookups at once */
    uint64_t fills;
};

__attribute__((noinline)) static struct livesim_response miss(struct tlb *tlb, const struct livesim_request *origin,
                                                              uint64_t number)
{
    struct livesim_request request = *origin;
    request.address = number << tlb->page_bits;
    request.bytes = (uint32_t)tlb->page;
    request.cycle += tlb->latency;
    struct livesim_response response = livesim_access(tlb->host->next, &request);
    uint64_t set = lines_set_of(&tlb->lines, number), place = set * tlb->ways + lines_least_recent(&tlb->lines, set),
             cycles = response.cycle - request.cycle;
    struct line line = {.arrival_cycle = request.warming ? 0 : response.cycle,
                        .fill_cycles = cycles < LONGEST_FILL ? cycles : LONGEST_FILL};
    lines_put(&tlb->lines, place, number, line, false);
    lines_touch(&tlb->lines, place);
    tlb->fills++;
    return response;
}

static inline struct livesim_response hit(struct tlb *tlb, const struct livesim_request *request, uint64_t place,
                                          const struct line_record *record)
{
    uint64_t done = request->cycle + tlb->latency;
    lines_touch(&tlb->lines, place);
    lines_note_latest(&tlb->lines, place);
    /* It waits for a walk in flight, but no longer than one of its own would have taken. */
    struct line line = record ? record->state : (struct line){0};
    if (line.arrival_cycle > done && !request->warming)
        done = done + line.fill_cycles < line.arrival_cycle ? done + line.fill_cycles : line.arrival_cycle;
    return (struct livesim_response){.cycle = done};
}

__attribute__((noinline)) static struct livesim_response search(struct tlb *tlb, const struct livesim_request *request,
                                                                uint64_t number)
{
    uint64_t place = lines_find(&tlb->lines, number);
    if (place == NOWHERE)
        return miss(tlb, request, number);
    lines_hint(&tlb->lines, number, place);
    return hit(tlb, request, place, lines_record(&tlb->lines, place));
}

static inline struct livesim_response look_up(struct tlb *tlb, const struct livesim_request *request)
{
    uint64_t number = request->address >> tlb->page_bits, place = lines_guess(&tlb->lines, number);
    return place != NOWHERE ? hit(tlb, request, place, &tlb->lines.records[place]) : search(tlb, request, number);
}

__attribute__((noinline)) static struct livesim_response wait_for_port(struct tlb *tlb,
                                                                       const struct livesim_request *origin)
{
    struct livesim_request request = *origin;
    request.cycle = calendar_find(tlb->port, origin->cycle, tlb->interval);
    calendar_mark(tlb->port, request.cycle, tlb->interval);
    return look_up(tlb, &request);
}

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct tlb *tlb = instance;
    return tlb->port && !request->warming ? wait_for_port(tlb, request) : look_up(tlb, request);
}

static void preload(void *instance, const uint64_t *recent, size_t count, unsigned wanted)
{
    struct tlb *tlb = instance;
    lines_preload(&tlb->lines, tlb->host, tlb->page_bits, recent, count, wanted);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct tlb *tlb = instance;
    if (tlb->page & (tlb->page - 1))
        return host->reject(host, "page", "%lu bytes is not a power of two", tlb->page);
    if (tlb->entries % tlb->ways)
        return host->reject(host, "entries", "%lu is not a whole number of sets of %lu ways", tlb->entries, tlb->ways);
    tlb->host = host;
    tlb->port = tlb->interval ? host->allocate(host, 1, sizeof *tlb->port) : NULL;
    tlb->page_bits = (unsigned)__builtin_ctzll(tlb->page);
    lines_create(&tlb->lines, host, tlb->entries / tlb->ways, tlb->ways);
    if (!tlb->port)
        lines_offer_latest(&tlb->lines, host, tlb->page_bits);
    uint64_t number_bits = LIVESIM_ADDRESS_BITS - tlb->page_bits,
             index_bits = livesim_bits_for(tlb->lines.sets + 1) - 1;
    LIVESIM_DECLARE(
        host, .name = "pages", .kind = tlb->lines.sets > 1 ? LIVESIM_STRUCTURE_CACHE : LIVESIM_STRUCTURE_CAM,
        .entries = tlb->entries, .bits = number_bits + PERMISSION_BITS + livesim_bits_for(tlb->ways),
        .tag_bits = number_bits > index_bits ? number_bits - index_bits : 0, .ways = tlb->ways, .writes = &tlb->fills);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct tlb, entries, NUMBER, "64", 1, 1 << 24, "pages that it holds"),
    LIVESIM_PARAMETER(struct tlb, ways, NUMBER, "4", 1, MOST_WAYS, "associativity"),
    LIVESIM_PARAMETER(struct tlb, page, BYTES, "4 KiB", 4096, 1 << 30, "page size, a power of two"),
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct tlb, latency, CYCLES, "0", 0, 10000,
                         "that it adds; 0 is a lookup beside that of the cache"),
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct tlb, interval, CYCLES, "0", 0, 1000,
                         "from one lookup to the next, at least"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access, .preload = preload};

LIVESIM_PLUGIN(TLB, struct tlb, functions, .name = "tlb", .summary = "a set-associative translation buffer",
               .parameters = parameters, .create = create, .self_contained = true);
