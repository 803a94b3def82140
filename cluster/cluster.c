#include "cluster/cluster.h"

#include "cluster/client.h"
#include "cluster/remote_pass.h"
#include "core/machine/description/machine_copy.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/sample_pool.h"
#include "studies/chunking/chunking.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/dispatcher.h"

#include <stdio.h>
#include <string.h>

/* Half of them are with the workers. The rest wait at the hub, so that it can choose by who has the data. */
enum { SAMPLES_PER_JOB = 4 };

struct cluster {
    struct remote_pool remote_pool;
    struct client client;

    /* These last until tasks are cancelled. */
    struct offered_machine {
        const struct description *description;
        struct buffer machine_copy, module_keys;
        struct hash key;
        size_t counter_bytes;
    } * machines;
    size_t machine_count;
    struct pending_sample *samples; /* by task */
    size_t sample_count;
    const struct workload *workload;
    struct hash catalogue; /* of that */
    struct store excerpt;  /* if there are passes */
    struct buffer *plans;  /* by pass */
    size_t plan_count;
};

static void offer_module(void *argument, const struct module *module)
{
    struct cluster *cluster = argument;
    struct buffer *keys = &cluster->machines[cluster->machine_count - 1].module_keys;
    struct store copy = {.file = module->copy};
    for (size_t offset = 0; offset < keys->size; offset += sizeof module->hash)
        if (memcmp(keys->data + offset, &module->hash, sizeof module->hash) == 0)
            return;
    buffer_put_bytes(keys, &module->hash, sizeof module->hash);
    client_offer(&cluster->client, (struct blob){module->hash, copy, .span.bytes = store_bytes(copy)});
}

static struct hash offer_bytes(struct cluster *cluster, struct reader bytes)
{
    struct hash key = hash_bytes(bytes.at, reader_left(&bytes));
    client_offer(&cluster->client, (struct blob){key, .bytes = bytes});
    return key;
}

static const struct offered_machine *offer_machine(struct cluster *cluster, const struct description *description)
{
    for (size_t i = 0; i < cluster->machine_count; i++)
        if (cluster->machines[i].description == description)
            return &cluster->machines[i];
    APPEND(cluster->machines, cluster->machine_count,
           (struct offered_machine){description, .counter_bytes = counter_count(description) * sizeof(double)});
    struct offered_machine *machine = &cluster->machines[cluster->machine_count - 1];
    machine_copy_encode(description, &machine->machine_copy);
    description_visit_modules(description, offer_module, cluster);
    machine->key = offer_bytes(cluster, reader_of(machine->machine_copy.data, machine->machine_copy.size));
    return machine;
}

static void submit(struct cluster *cluster, struct remote_task *remote, const struct offered_machine *machine,
                   struct terms terms)
{
    struct buffer bytes = {0};
    remote->keys[NEED_MACHINE] = machine->key;
    buffer_put_bytes(&bytes, remote, sizeof *remote);
    buffer_put_bytes(&bytes, machine->module_keys.data, machine->module_keys.size);
    client_submit(&cluster->client, terms, &bytes);
    buffer_free(&bytes);
}

static struct hash catalogue_hash(struct cluster *cluster, const struct workload *workload)
{
    if (cluster->workload != workload) {
        struct buffer catalogue = {0};
        catalogue_encode(workload, &catalogue);
        cluster->catalogue = hash_finish(&catalogue);
        cluster->workload = workload;
    }
    return cluster->catalogue;
}

/* Reading a part to hash it would cost more than all else here. A checkpoint has a hash already, and a part that
 * checkpoints share is known by its place. A library only says what its hashes are, so its checksum counts too. */
static struct hash offer_part(struct cluster *cluster, const struct sample *sample, enum need need, struct span span)
{
    const struct workload *workload = sample->workload;
    if (!span.bytes)
        return (struct hash){0};
    bool shared = need >= NEED_CONSTANTS;
    struct hash owner = shared ? catalogue_hash(cluster, workload) : workload->checkpoints[sample->checkpoint].hash;
    const uint64_t name[] = {owner.low, owner.high, workload->catalogue_checksum * workload->store.is_library, need,
                             shared ? span.offset : 0};
    struct hash key = hash_bytes(name, sizeof name);
    client_offer(&cluster->client, (struct blob){key, workload->store, .span = span});
    return key;
}

static void start_sample(struct remote_pool *remote_pool, const struct sample *sample, struct outcome *outcome)
{
    struct cluster *cluster = (struct cluster *)remote_pool;
    const struct workload *workload = sample->workload;
    const struct checkpoint *checkpoint = &workload->checkpoints[sample->checkpoint];
    const struct offered_machine *machine = offer_machine(cluster, sample->machine);
    const struct span spans[] = {checkpoint->live_state, checkpoint->livecache, checkpoint->sharers,
                                 checkpoint->constants,
                                 workload->kind == STATE_FLEXIBLE ? workload->recording : (struct span){0}};
    struct remote_task remote = {.sample = *sample,
                                 .warming_policy = warming_policy_number(sample->warming.policy),
                                 .checkpoint = *checkpoint,
                                 .state_kind = workload->kind,
                                 .skipped_instructions = workload->skipped_instructions,
                                 .lead_instructions = workload->lead_instructions};
    snprintf(remote.command, sizeof remote.command, "%s", workload->command);
    for (enum need need = 0; need < COUNT_OF(spans); need++)
        remote.keys[need] = offer_part(cluster, sample, need, spans[need]);
    if (sample->predictions.at)
        remote.keys[NEED_PREDICTIONS] = offer_bytes(cluster, sample->predictions);
    APPEND(cluster->samples, cluster->sample_count, (struct pending_sample){.sample = *sample, .outcome = outcome});
    submit(cluster, &remote, machine, (struct terms){remote.keys[NEED_STATE], workload->whole, machine->counter_bytes});
}

static bool await_sample(struct remote_pool *remote_pool, struct pending_sample **finished, struct buffer *answer,
                         struct error *error)
{
    struct cluster *cluster = (struct cluster *)remote_pool;
    struct receipt receipt;
    bool sound = client_wait(&cluster->client, &receipt, error);
    remote_pool->room = SAMPLES_PER_JOB * cluster->client.jobs;
    *finished = receipt.task == NO_TASK ? NULL : &cluster->samples[receipt.task];
    if (sound && *finished)
        buffer_put_bytes(answer, receipt.bytes.at, reader_left(&receipt.bytes));
    return sound;
}

static bool offer_excerpt(struct cluster *cluster, struct pass_request *const *requests, size_t count, struct hash *key,
                          struct error *error)
{
    const struct workload *workload = (*requests)->sampler->sample.workload;
    enum checkpoint_use *uses =
        pass_plays_branches((*requests)->kind) ? NULL : allocate(workload->checkpoint_count, sizeof *uses);
    for (size_t i = 0; uses && i < count; i++)
        remote_pass_note_uses(requests[i], uses);
    struct buffer name = {0};
    hash_encode(catalogue_hash(cluster, workload), &name);
    buffer_put_block(&name, uses, uses ? workload->checkpoint_count * sizeof *uses : 0);
    *key = hash_finish(&name);
    bool made = excerpt_make(workload, uses, &cluster->excerpt, error);
    client_offer(&cluster->client, (struct blob){*key, cluster->excerpt, .span.bytes = store_bytes(cluster->excerpt)});
    free(uses);
    return made;
}

static bool start_passes(struct remote_pool *remote_pool, struct pass_request *const *requests, size_t count,
                         struct error *error)
{
    struct cluster *cluster = (struct cluster *)remote_pool;
    struct remote_task remote = {.kind = REMOTE_PASS};
    cluster->plans = allocate(cluster->plan_count = count, sizeof *cluster->plans);
    if (!offer_excerpt(cluster, requests, count, &remote.keys[NEED_STATE], error))
        return false;
    for (size_t i = 0; i < count; i++) {
        remote.sample = requests[i]->sampler->sample;
        remote.warming_policy = warming_policy_number(remote.sample.warming.policy);
        remote_pass_encode(requests[i], &cluster->plans[i]);
        remote.keys[NEED_PREDICTIONS] = offer_bytes(cluster, reader_of(cluster->plans[i].data, cluster->plans[i].size));
        submit(cluster, &remote, offer_machine(cluster, remote.sample.machine),
               (struct terms){remote.keys[NEED_STATE], .lengthy = true});
    }
    return true;
}

static bool wait_for_pass(struct remote_pool *remote_pool, size_t *number, struct reader *result, struct error *error)
{
    struct receipt receipt = {.task = NO_TASK};
    bool sound = true;
    while (sound && receipt.task == NO_TASK)
        sound = client_wait(&((struct cluster *)remote_pool)->client, &receipt, error);
    *number = receipt.task;
    *result = receipt.bytes;
    return sound;
}

static void cancel(struct remote_pool *remote_pool)
{
    struct cluster *cluster = (struct cluster *)remote_pool;
    client_cancel(&cluster->client);
    for (size_t i = 0; i < cluster->machine_count; i++) {
        buffer_free(&cluster->machines[i].machine_copy);
        buffer_free(&cluster->machines[i].module_keys);
    }
    for (size_t i = 0; i < cluster->plan_count; i++)
        buffer_free(&cluster->plans[i]);
    if (cluster->plans)
        store_close(&cluster->excerpt);
    free(cluster->plans);
    free(cluster->machines);
    free(cluster->samples);
    *cluster = (struct cluster){.remote_pool = *remote_pool, .client = cluster->client};
    remote_pool->room = SAMPLES_PER_JOB * cluster->client.jobs;
}

struct cluster *cluster_join(const struct hub_request *request, struct error *error)
{
    struct cluster *cluster = allocate(1, sizeof *cluster);
    cluster->remote_pool = (struct remote_pool){.start = start_sample,
                                                .wait = await_sample,
                                                .start_passes = start_passes,
                                                .wait_for_pass = wait_for_pass,
                                                .cancel = cancel};
    if (!client_open(&cluster->client, request, error)) {
        free(cluster);
        return NULL;
    }
    sample_pool_set_remote_pool(&cluster->remote_pool);
    return cluster;
}

void cluster_leave(struct cluster *cluster)
{
    if (!cluster)
        return;
    sample_pool_set_remote_pool(NULL);
    cancel(&cluster->remote_pool);
    client_close(&cluster->client);
    free(cluster);
}

static bool collect_chunks(struct cluster *cluster, struct dispatcher *dispatcher, struct listener *listener,
                           struct error *error)
{
    size_t count = dispatcher->segment_count;
    struct buffer *results = allocate(count, sizeof *results);
    bool sound = true;
    for (struct receipt receipt; dispatcher->piece_count < dispatcher->segment_count &&
                                 (sound = client_wait(&cluster->client, &receipt, error));) {
        if (receipt.task != NO_TASK)
            buffer_put_bytes(&results[receipt.task], receipt.bytes.at, reader_left(&receipt.bytes));
        for (size_t segment; (segment = dispatcher->piece_count) < dispatcher->segment_count && results[segment].size;
             buffer_free(&results[segment]))
            dispatcher_take_note(dispatcher, reader_of(results[segment].data, results[segment].size), listener);
    }
    for (size_t i = 0; i < count; i++)
        buffer_free(&results[i]);
    free(results);
    return sound;
}

static bool run_chunks(void *argument, struct dispatcher *dispatcher, struct listener *listener, struct error *error)
{
    struct cluster *cluster = argument;
    struct buffer plan = {0};
    struct remote_task remote = {.kind = REMOTE_CHUNK};
    const struct offered_machine *machine = offer_machine(cluster, dispatcher->recorded->machine);
    chunking_encode(dispatcher, &plan);
    remote.keys[NEED_STATE] = offer_bytes(cluster, reader_of(plan.data, plan.size));
    remote.keys[NEED_RECORDING] = offer_bytes(cluster, dispatcher->recorded->recording);
    for (; remote.chunk < dispatcher->segment_count; remote.chunk++)
        submit(cluster, &remote, machine, (struct terms){remote.keys[NEED_STATE], true, LEAST_SEGMENT_RESULT_BYTES});
    bool done = collect_chunks(cluster, dispatcher, listener, error);
    cancel(&cluster->remote_pool);
    buffer_free(&plan);
    return done;
}

bool cluster_adopt(struct cluster *cluster, struct recorded_run *recorded, struct error *error)
{
    recorded->remote_runner = (struct remote_runner){run_chunks, cluster};
    for (struct receipt receipt; !recorded->jobs && !(recorded->jobs = cluster->client.jobs);)
        if (!client_wait(&cluster->client, &receipt, error))
            return false;
    return true;
}
