/* Static RRIP: a new line's next use is taken to be long but not distant, so a scan cannot push out what has been hit.
 */
#include "rrip.h"

struct srrip {
    struct rrip rrip;
};

static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    (void)request;
    rrip_insert(instance, set, way, false);
}

static const struct livesim_parameter parameters[] = {RRIP_PARAMETER(struct srrip), {0}};

static const struct livesim_replacement_functions functions = {
    .victim = rrip_victim, .insert = insert, .hit = rrip_hit};

LIVESIM_PLUGIN(REPLACEMENT, struct srrip, functions, .name = "srrip",
               .summary = "static re-reference interval prediction, which resists scans", .parameters = parameters,
               .create = rrip_create, .self_contained = true);
