/* @NAME@: a front end. As it stands, it reads each new line from the L1I, loses some cycles at a taken branch, and does
 * not go down wrong paths. The bundled "decoupled" shows how to. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t taken_cycles;
    struct livesim_host *host;
    uint64_t cycle, line; /* the earliest for the next instruction; and of the last */
};

static uint64_t fetch_uop(void *instance, const struct livesim_uop *uop, const struct livesim_run *run, uint64_t cycle)
{
    struct state *self = instance;
    struct livesim_port *l1i = self->host->fetch;
    cycle = cycle > self->cycle ? cycle : self->cycle;
    if (uop->pc / LIVESIM_LINE_BYTES != self->line) {
        struct livesim_request request = {.address = uop->pc,
                                          .cycle = cycle,
                                          .pc = uop->pc,
                                          .bytes = uop->length_bytes,
                                          .core = (uint16_t)self->host->core,
                                          .cause = LIVESIM_CAUSE_FETCH};
        /* The time of a hit is in the core's mispredict_penalty. */
        cycle = livesim_access(l1i, &request).cycle - l1i->latency_cycles;
        self->line = uop->pc / LIVESIM_LINE_BYTES;
    }
    self->cycle = cycle + (uop->branch && run->taken) * self->taken_cycles;
    if (uop->branch && run->redirect == LIVESIM_REDIRECT_DECODE)
        self->cycle += l1i->latency_cycles + 1;
    return cycle;
}

static void restart(void *instance, bool is_mispredicted, uint64_t cycle, uint64_t room)
{
    struct state *self = instance;
    (void)is_mispredicted, (void)room;
    self->cycle = cycle;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->host = host;
    LIVESIM_DECLARE(host, .name = "line_buffer", .bits = 8 * LIVESIM_LINE_BYTES);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, taken_cycles, CYCLES, "2", 1, 100, "from a taken branch to its target"),
    {0},
};

static const struct livesim_frontend_functions functions = {.fetch_uop = fetch_uop, .restart = restart};

LIVESIM_PLUGIN(FRONTEND, struct state, functions, .name = "@NAME@", .summary = "a front end that is coupled to fetch",
               .parameters = parameters, .create = create);
