#include "studies/statistical/profile.h"

#include "base/host.h"
#include "base/result_cache.h"
#include "core/sampling/sample.h"
#include "studies/statistical/profiler.h"

#include <math.h>
#include <string.h>

enum { VERSION_WITH_WARNINGS = 2, PROFILE_VERSION = 2, PROFILE_LIMIT_BYTES = 256 << 20 };

static const char magic[] = "LiveSim profile\n", section[] = "profiles";

struct hash system_hash(const struct description *machine)
{
    struct description coreless = *machine;
    coreless.parts += PART_CORE + 1;
    coreless.part_count -= PART_CORE + 1;
    return description_hash(&coreless);
}

static double read_real(struct reader *in, double most)
{
    double real = reader_real(in);
    in->failed |= !(fabs(real) <= most);
    return real;
}

static bool read_cluster(struct flow_profile *profile, struct profiled *cluster, struct reader *in)
{
    const double most_share = 2, most_count = 1e30;
    cluster->share = read_real(in, most_share);
    cluster->exposure = read_real(in, most_share);
    cluster->counters = arena_allocate(&profile->arena, profile->counter_names.count + 1, sizeof(double));
    for (size_t i = 0; i < profile->counter_names.count; i++)
        cluster->counters[i] = read_real(in, most_count);
    return cluster->share > 0 && cluster->exposure >= 0 && flow_decode(&cluster->flow, in, &profile->arena);
}

static bool decode(struct flow_profile *profile, struct error *error)
{
    struct reader in = reader_of(profile->bytes.data, profile->bytes.size);
    const uint8_t *start = reader_bytes(&in, strlen(magic));
    if (!start || memcmp(start, magic, strlen(magic)) != 0)
        return reject(error, "this is not a profile; --save-profile writes one");
    uint64_t version = reader_number(&in);
    if (version > PROFILE_VERSION)
        return reject(error, "its format is version %lu, and this LiveSim reads up to %d", version, PROFILE_VERSION);
    struct hash checksum = hash_decode(&in);
    if (in.failed || !hash_equal(checksum, hash_bytes(in.at, reader_left(&in))))
        return reject(error, "the profile is damaged or cut short");
    profile->origin = hash_decode(&in);
    profile->checkpoints = hash_decode(&in);
    profile->system = hash_decode(&in);
    profile->instructions = reader_number(&in);
    profile->windows = reader_number(&in);
    words_decode(&profile->counter_names, &in);
    if (version >= VERSION_WITH_WARNINGS)
        words_decode(&profile->warnings, &in);
    bool sound = version && profile->instructions && (profile->instructions | profile->windows) <= INT64_MAX;
    while (sound && reader_left(&in) && profile->cluster_count < MOST_CLUSTERS)
        sound = read_cluster(profile, &profile->clusters[profile->cluster_count++], &in);
    return (sound && profile->cluster_count && !reader_left(&in)) || reject(error, "the profile is malformed");
}

static bool take(const struct profile_request *request, struct buffer *out, struct error *error)
{
    struct survey survey = survey_plan(request->workload, request->seed);
    struct sample pattern = {request->workload, .machine = request->machine, .warming = HISTORY_WARMING,
                             .observer = &window_profiler};
    struct sampler sampler;
    struct buffer body = {0};
    if (!survey_take_all(&sampler, pattern, &survey, request->jobs, request->listener, error)) {
        sampler_close(&sampler);
        return false;
    }
    bool sound = true;
    hash_encode(request->workload->origin, &body);
    hash_encode(workload_hash(request->workload), &body);
    hash_encode(system_hash(request->machine), &body);
    buffer_put_number(&body, request->workload->instructions);
    buffer_put_number(&body, survey.windows);
    words_encode(&sampler.counter_names, &body);
    words_encode(&request->workload->warnings, &body);
    for (const struct surveyed *cluster = survey.clusters; cluster < survey.clusters + survey.count; cluster++)
        if (cluster->count) {
            buffer_put_real(&body, cluster->share);
            buffer_put_real(&body, cluster->exposure);
            sound = sound && join_windows(&sampler, cluster, &body);
        }

    buffer_put_bytes(out, magic, strlen(magic));
    buffer_put_number(out, PROFILE_VERSION);
    hash_encode(hash_bytes(body.data, body.size), out);
    buffer_put_bytes(out, body.data, body.size);
    buffer_free(&body);
    sampler_close(&sampler);
    return sound || fail(error, "the profile of a window makes no sense");
}

bool flow_profile_take(struct flow_profile *profile, const struct profile_request *request, struct error *error)
{
    const struct hash parts[] = {program_hash(), workload_hash(request->workload), system_hash(request->machine),
                                 (struct hash){request->seed, request->workload->catalogue_checksum}};
    struct hash key = hash_bytes(parts, sizeof parts);
    *profile = (struct flow_profile){0};
    if (request->remembers && result_cache_load(section, key, &profile->bytes))
        return decode(profile, error);
    profile->is_new = true;
    profile->bytes.size = 0;
    if (!take(request, &profile->bytes, error))
        return false;
    if (request->remembers)
        result_cache_store(section, key, &profile->bytes);
    return decode(profile, error);
}

bool flow_profile_read(struct flow_profile *profile, const char *path, struct error *error)
{
    *profile = (struct flow_profile){0};
    if (!read_file(path, PROFILE_LIMIT_BYTES, &profile->bytes, error))
        return false;
    if (decode(profile, error))
        return true;
    error_prefix(error, "%s", path);
    return false;
}

void flow_profile_free(struct flow_profile *profile)
{
    buffer_free(&profile->bytes);
    words_free(&profile->counter_names);
    words_free(&profile->warnings);
    arena_free(&profile->arena);
    *profile = (struct flow_profile){0};
}
