/* Blind speculation: no load waits for a store whose address is not known, however often it has been replayed. */
#include <livesim/plugin.h>

struct blind {
    char unused;
};

static uint64_t load(void *instance, uint64_t pc)
{
    (void)instance, (void)pc;
    return 0;
}

static uint64_t store(void *instance, uint64_t pc, uint64_t number)
{
    (void)number;
    return load(instance, pc);
}

static void violation(void *instance, uint64_t load_pc, uint64_t store_pc)
{
    (void)instance, (void)load_pc, (void)store_pc;
}

static const struct livesim_memdep_functions functions = {.load = load, .store = store, .violation = violation};

LIVESIM_PLUGIN(MEMDEP, struct blind, functions, .name = "blind", .summary = "no load is expected to depend on a store",
               .self_contained = true, .no_hardware = true);
