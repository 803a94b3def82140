/* @NAME@: a TLB. As it stands, direct-mapped, and a hit takes no time. */
#include <livesim/plugin.h>

enum { PAGE_BYTES = 4096 };

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t entries;
    struct livesim_port *next;
    uint64_t *pages;
};

/* Returns when the address is translated. LiveSim counts what goes to the next TLB, or the walker, as misses. */
static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    const struct state *self = instance;
    uint64_t number = request->address / PAGE_BYTES, *entry = &self->pages[number % self->entries];
    if (*entry == number)
        return (struct livesim_response){.cycle = request->cycle};
    *entry = number;
    struct livesim_request miss = *request;
    miss.address = number * PAGE_BYTES;
    miss.bytes = PAGE_BYTES;
    return livesim_access(self->next, &miss);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    uint64_t number_bits = LIVESIM_ADDRESS_BITS - livesim_bits_for(PAGE_BYTES);
    self->next = host->next;
    self->pages = host->allocate(host, self->entries, sizeof *self->pages);
    LIVESIM_DECLARE(host, .name = "pages", .entries = self->entries, .bits = number_bits,
                    .tag_bits = number_bits - livesim_bits_for(self->entries));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, entries, ENTRIES, "64", 1, 1 << 20, "pages that it holds"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access};

LIVESIM_PLUGIN(TLB, struct state, functions, .name = "@NAME@", .summary = "a new TLB", .parameters = parameters,
               .create = create);
