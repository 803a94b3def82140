/* @NAME@: a replacement policy. As it stands, a clock: a line that has been hit gets a second chance. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in any parameters. */
struct state {
    unsigned ways;
    unsigned *hands; /* by set */
    bool *used;      /* by set and way */
};

/* Asked only of a full set. */
static unsigned victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    const struct state *self = instance;
    (void)request;
    for (;;) {
        unsigned way = self->hands[set] = (self->hands[set] + 1) % self->ways;
        if (!self->used[set * self->ways + way])
            return way;
        self->used[set * self->ways + way] = false;
    }
}

static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    const struct state *self = instance;
    (void)request;
    self->used[set * self->ways + way] = false;
}

/* The request has the address, the instruction's pc, and the cause. */
static void hit(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    const struct state *self = instance;
    self->used[set * self->ways + way] |= !livesim_is_victim(request);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    uint64_t sets = host->level->sets;
    self->ways = (unsigned)host->level->ways;
    self->hands = host->allocate(host, sets, sizeof *self->hands);
    self->used = host->allocate(host, sets, self->ways * sizeof *self->used);
    LIVESIM_DECLARE(host, .name = "clocks", .entries = sets, .bits = self->ways + livesim_bits_for(self->ways));
    return true;
}

static const struct livesim_replacement_functions functions = {.victim = victim, .insert = insert, .hit = hit};

LIVESIM_PLUGIN(REPLACEMENT, struct state, functions, .name = "@NAME@", .summary = "a new replacement policy",
               .create = create);
