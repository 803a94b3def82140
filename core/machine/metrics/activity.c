#include "core/machine/metrics/activity.h"

void activity_tally(struct trace *trace)
{
    _Static_assert(4 * TRACE_INSTRUCTIONS <= UINT16_MAX, "a tally can count the registers of a trace");
    uint16_t tally[TALLY_ROOM] = {0};
    FOR_EACH_RUN (run, trace)
        for (size_t i = 0; i < TALLY_ROOM; i++)
            tally[i] += block_of(run)->tally[i];
    memcpy(trace->tally, tally, sizeof tally);
    trace->has_tally = true;
}

void activity_add(struct livesim_activity *activity, struct trace *trace, uint64_t cycles)
{
    const uint16_t *tally = trace->tally;
    if (!trace->has_tally)
        activity_tally(trace);
    for (size_t i = 0; i < LIVESIM_OPERATIONS; i++)
        activity->operations[i] += tally[i];
    activity->loads += tally[TALLY_LOADS];
    activity->stores += tally[TALLY_STORES];
    activity->operands += tally[TALLY_OPERANDS];
    activity->results += tally[TALLY_RESULTS];
    activity->float_operands += tally[TALLY_FLOAT_OPERANDS];
    activity->float_results += tally[TALLY_FLOAT_RESULTS];
    activity->cycles = cycles;
    activity->simple_operations = activity->instructions += trace->count;
    for (size_t i = LIVESIM_OPERATION_MULTIPLY; i <= LIVESIM_OPERATION_FLOAT_DIVIDE; i++)
        activity->simple_operations -= activity->operations[i];
    activity->integer_operands = activity->operands - activity->float_operands;
    activity->integer_results = activity->results - activity->float_results;
}
