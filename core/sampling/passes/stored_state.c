#include "core/sampling/passes/stored_state.h"

#include "base/result_cache.h"
#include "core/checkpoint/history/streams.h"

/* A state takes about a tenth of its largest cache's size, and an answer needs a hundred or so. */
enum { MOST_STATE_BYTES = 64 << 20, SECTION_BYTES = 1 << 30 };

static const char section[] = "states";

bool state_can_be_stored(const struct description *machine)
{
    bool can = !machine->directory && machine->parts[PART_MEMORY].module->forgets;
    for (size_t i = description_predicts_in_samples(machine) ? PART_BPRED : PART_MEMORY; i < machine->part_count; i++)
        can &= machine->parts[i].module->self_contained;
    return can;
}

struct hash state_key(const struct workload *workload, struct hash pass, size_t checkpoint)
{
    const uint64_t words[] = {pass.low, pass.high, workload->catalogue_checksum, checkpoint};
    return hash_bytes(words, sizeof words);
}

bool state_is_stored(struct hash key)
{
    return result_cache_has(section, key);
}

struct buffer state_at_first(struct machine *machine)
{
    size_t bytes = machine_state_bytes(machine);
    if (bytes > MOST_STATE_BYTES)
        return (struct buffer){0};
    struct buffer state = {allocate(bytes, 1), bytes, bytes};
    machine_note_state(machine, state.data);
    return state;
}

void state_store(struct hash key, struct machine *machine, struct buffer *first)
{
    struct buffer entry = {0};
    if (!first->size || !machine_note_state(machine, first->data))
        return;
    stream_compress(first, &entry);
    result_cache_try_store(section, key, &entry, SECTION_BYTES);
    buffer_free(&entry);
}

static bool load(struct hash key, struct machine *machine)
{
    struct buffer entry = {0}, changes = {0};
    size_t bytes = machine_state_bytes(machine);
    bool loaded = result_cache_load(section, key, &entry);
    struct reader in = reader_of(entry.data, entry.size);
    loaded = loaded && stream_expand(&in, bytes, &changes) && changes.size == bytes;
    if (loaded)
        machine_apply_state(machine, changes.data);
    else
        result_cache_remove(section, key);
    buffer_free(&changes);
    buffer_free(&entry);
    return loaded;
}

struct lone_pass {
    struct pass pass;
    double *counters;
    struct pc_costs *pc_costs;
};

static bool simulate_at_lead(struct pass *pass, size_t checkpoint, struct machine *machine, struct error *error)
{
    const struct lone_pass *lone = (struct lone_pass *)pass;
    struct sample sample = *pass->sample;
    sample.warmed = machine;
    pass->enough = checkpoint == sample.checkpoint;
    return !pass->enough || sample_simulate(&sample, lone->counters, lone->pc_costs, error);
}

bool sample_resume(const struct sample *sample, double *counters, struct pc_costs *pc_costs, struct error *error)
{
    struct sample resumed = *sample;
    struct lone_pass lone = {{sample, PASS_ACCESSES, .on_lead = simulate_at_lead}, counters, pc_costs};
    if (sample->state.low && !(resumed.warmed = machine_create(sample->machine, error)))
        return false;
    bool simulated = resumed.warmed && load(sample->state, resumed.warmed)
                         ? sample_simulate(&resumed, counters, pc_costs, error)
                         : pass_run(&lone.pass, &(struct buffer){0}, error);
    machine_destroy(resumed.warmed);
    return simulated;
}
