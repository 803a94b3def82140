#include "core/machine/metrics/activity.h"

#include "base/allocate.h"

#include <string.h>

/* Every instruction passes through here, so its last 16 bytes are tested at once, each into a count of its own. */
typedef int8_t lanes __attribute__((vector_size(16)));
typedef uint8_t counts __attribute__((vector_size(16), may_alias));
#define LANE(field) (offsetof(struct livesim_instruction, field) - offsetof(struct livesim_instruction, sources))
_Static_assert(sizeof(struct livesim_instruction) >= offsetof(struct livesim_instruction, sources) + sizeof(lanes) &&
                   LANE(stores) < sizeof(lanes) && LIVESIM_FIRST_FLOAT_REGISTER == 128,
               "a floating-point register is a negative byte");

#define ONLY(lane) [lane][lane] = 1
static const _Alignas(counts) uint8_t one_in_lane[LIVESIM_OPERATION_ROOM][sizeof(counts)] = {
    ONLY(0), ONLY(1), ONLY(2),  ONLY(3),  ONLY(4),  ONLY(5),  ONLY(6),  ONLY(7),
    ONLY(8), ONLY(9), ONLY(10), ONLY(11), ONLY(12), ONLY(13), ONLY(14), ONLY(15)};

static uint64_t sum_of_four(counts all, size_t first)
{
    return all[first] + all[first + 1] + all[first + 2] + all[first + 3];
}

static void add_few(struct livesim_activity *activity, const struct livesim_instruction *instructions, uint8_t count)
{
    counts used = (counts){0} + count, floats = {0}, operations = {0};
#pragma GCC unroll 4
    for (const struct livesim_instruction *each = instructions; each < instructions + count; each++) {
        lanes bytes;
        memcpy(&bytes, (const char *)each + offsetof(struct livesim_instruction, sources), sizeof bytes);
        used += (counts)(bytes == 0);
        floats -= (counts)(bytes < 0);
        operations += *(const counts *)one_in_lane[each->operation];
    }
    for (size_t i = 0; i < LIVESIM_OPERATIONS; i++)
        activity->operations[i] += operations[i];
    activity->loads += used[LANE(loads)];
    activity->stores += used[LANE(stores)];
    activity->operands += sum_of_four(used, LANE(sources));
    activity->results += sum_of_four(used, LANE(destinations));
    activity->float_operands += sum_of_four(floats, LANE(sources));
    activity->float_results += sum_of_four(floats, LANE(destinations));
}

void activity_add(struct livesim_activity *activity, const struct trace *trace, uint64_t cycles)
{
    for (size_t first = 0; first < trace->count; first += UINT8_MAX)
        add_few(activity, trace->instructions + first, (uint8_t)smaller(trace->count - first, UINT8_MAX));
    activity->cycles = cycles;
    activity->simple_operations = activity->instructions += trace->count;
    for (size_t i = LIVESIM_OPERATION_MULTIPLY; i <= LIVESIM_OPERATION_FLOAT_DIVIDE; i++)
        activity->simple_operations -= activity->operations[i];
    activity->integer_operands = activity->operands - activity->float_operands;
    activity->integer_results = activity->results - activity->float_results;
}
