/* @NAME@: a placement of pages. As it stands, each page's colour, which is the lowest bits of its number, is mixed with
 * the bits above. Doing that twice gives the page back. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t colours, page_bytes;
};

static uint64_t recolour(void *instance, uint64_t address)
{
    const struct state *self = instance;
    return address ^ address / self->page_bytes / self->colours % self->colours * self->page_bytes;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->page_bytes = host->page_bytes;
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, colours, ENTRIES, "64", 1, 1 << 16, "pages in a way of the cache"),
    {0},
};

static const struct livesim_pages_functions functions = {.to_physical = recolour, .to_virtual = recolour};

LIVESIM_PLUGIN(PAGES, struct state, functions, .name = "@NAME@", .summary = "a new placement of pages",
               .parameters = parameters, .create = create, .self_contained = true, .no_hardware = true);
