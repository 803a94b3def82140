#include "core/sampling/passes/trainer.h"

#include "core/sampling/sample.h"

static struct hash core_key(const struct description *machine)
{
    struct buffer key = {0};
    hash_encode(program_hash(), &key);
    hash_encode(machine->parts[PART_CORE].module->hash, &key);
    buffer_put_number(&key, machine->frontend != 0);
    for (size_t i = FIRST_CACHE; i < machine->levels_end; i++)
        hash_encode(machine->parts[i].hash, &key);
    return hash_finish(&key);
}

bool trainer_keep(struct workload *workload, const struct description *machine, struct error *error)
{
    struct buffer bytes = {0};
    struct kept_pass kept = {.key = core_key(machine)};
    part_copy_encode(&machine->parts[PART_CORE], &bytes);
    bool stored = store_append(workload->store, bytes.data, bytes.size, &kept.result, error);
    APPEND(workload->history.passes, workload->history.pass_count, kept);
    buffer_free(&bytes);
    return stored;
}

bool trainer_open(struct trainer *trainer, const struct workload *workload, const struct description *machine)
{
    const struct kept_pass *kept = history_find_pass(&workload->history, core_key(machine));
    struct part *parts = allocate(machine->part_count, sizeof *parts);
    struct view view = {0};
    struct error damage;
    *trainer = (struct trainer){.description = *machine};
    trainer->description.parts = memcpy(parts, machine->parts, machine->part_count * sizeof *parts);
    bool opened = kept && view_open(&view, workload->store, kept->result, &damage) &&
                  part_copy_decode(&trainer->owner, view.content, parts[PART_CORE].module, &damage);
    view_close(&view);
    if (opened) {
        const struct part *core = trainer->owner.description.parts;
        parts[PART_CORE].values = core->values;
        parts[PART_CORE].hash = core->hash;
        parts[PART_CORE].structures = core->structures;
        parts[PART_CORE].structure_count = core->structure_count;
    }
    return opened;
}

void trainer_close(struct trainer *trainer)
{
    free(trainer->description.parts);
    machine_copy_free(&trainer->owner);
}
