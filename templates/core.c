/* @NAME@: a core. As it stands, it runs one instruction in a cycle, and stops for every miss and misprediction. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t penalty;
    struct livesim_host *host;
    uint64_t cycle, fetch_line;
};

/* Time that is put in the stack shows as `stack.branch` and so on; the rest shows as `stack.base`. */
static void stall(struct state *self, uint64_t cycles, unsigned cause)
{
    self->cycle += cycles;
    self->host->stack->lost_slots[cause] += cycles;
}

static void access(struct state *self, enum livesim_cause cause, uint64_t pc, uint64_t address, uint32_t bytes)
{
    struct livesim_port *port = cause == LIVESIM_CAUSE_FETCH ? self->host->fetch : self->host->data;
    struct livesim_request request = {.address = address,
                                      .cycle = self->cycle,
                                      .pc = pc,
                                      .bytes = bytes,
                                      .cause = cause,
                                      .writes = cause == LIVESIM_CAUSE_STORE};
    struct livesim_response response = livesim_access(port, &request);
    if (response.cycle > self->cycle + port->latency_cycles)
        stall(self, response.cycle - self->cycle - port->latency_cycles,
              cause == LIVESIM_CAUSE_FETCH ? LIVESIM_STALL_FETCH : LIVESIM_STALL_DATA + response.depth);
}

/* A run is one execution of a block of code. The predictors have already judged the branch that ends it. */
static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct state *self = instance;
    const uint64_t *address = batch->addresses;
    LIVESIM_FOR_EACH_UOP (uop, run, batch) {
        if (uop->pc / LIVESIM_LINE_BYTES != self->fetch_line)
            access(self, LIVESIM_CAUSE_FETCH, uop->pc, uop->pc, uop->length_bytes);
        self->fetch_line = uop->pc / LIVESIM_LINE_BYTES;
        for (unsigned operand = 0; operand < uop->loads + uop->stores; operand++)
            access(self, operand < uop->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE, uop->pc, *address++,
                   uop->access_bytes);
        address += uop->prefetch != LIVESIM_PREFETCH_NONE;
        if (uop->branch && run->redirect != LIVESIM_REDIRECT_NONE)
            stall(self, self->penalty, LIVESIM_STALL_BRANCH);
        self->cycle++;
    }
    return self->cycle;
}

static bool create(void *instance, struct livesim_host *host)
{
    ((struct state *)instance)->host = host;
    /* What is declared here has energy and area. */
    LIVESIM_DECLARE(host, .name = "registers", .entries = 64, .bits = 64, .ports = 3,
                    .reads = &host->activity->operands, .writes = &host->activity->results);
    LIVESIM_DECLARE(host, .name = "datapath", .kind = LIVESIM_STRUCTURE_LOGIC, .gates = 100000, .activity = 0.2);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, penalty, CYCLES, "5", 0, 1000, "lost for a misprediction"),
    {0},
};

static const struct livesim_core_functions functions = {.simulate = simulate};

LIVESIM_PLUGIN(CORE, struct state, functions, .name = "@NAME@", .summary = "a new core", .parameters = parameters,
               .create = create);
