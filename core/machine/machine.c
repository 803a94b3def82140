#include "base/child.h"
#include "core/machine/internals.h"
#include "core/machine/metrics/metrics.h"
#include "core/machine/metrics/pricing.h"

#include <string.h>

static size_t *place_counters(const struct description *variant, const struct description *whole)
{
    struct words own = {0}, all = {0};
    counter_names(variant, &own);
    counter_names(whole, &all);
    size_t *places = allocate(own.count, sizeof *places);
    for (size_t i = 0; i < own.count; i++) {
        places[i] = SIZE_MAX;
        for (size_t j = 0; j < all.count && places[i] == SIZE_MAX; j++)
            places[i] = strcmp(own.items[i], all.items[j]) == 0 ? j : SIZE_MAX;
    }
    words_free(&own);
    words_free(&all);
    return places;
}

/* Creates the instances that it lacks, but for the directory, which must see those of every core. */
static bool assemble(struct machine *core, struct error *error)
{
    struct chip *chip = core->chip;
    const struct description *description = core->description = description_of_core(chip->description, core->number);
    free(core->counter_places);
    core->counter_places = description == chip->description ? NULL : place_counters(description, chip->description);
    if (!core->number && description->pages)
        chip->pages = &core->instances[description->pages];
    for (size_t i = 0; i < description->part_count; i++) {
        core->instances[i].machine = core;
        core->instances[i].part = &description->parts[i];
    }
    bool sound = true;
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = core->instances[i].state || (core->number && part_is_common(description, &description->parts[i])) ||
                instance_load(&core->instances[i], core, &description->parts[i], error);
    if (sound)
        wiring_connect(core);
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = !core->instances[i].state || core->instances[i].created || (i && i == description->directory) ||
                instance_create(&core->instances[i], error);
    if (core->speculation && core->speculation->shared.runs)
        core->branch_unit.speculation = core->speculation;
    return sound && wiring_complete(core, error);
}

static bool build_core(struct chip *chip, unsigned number, struct error *error)
{
    struct machine *core = chip->cores[number] = allocate(1, sizeof *core);
    core->chip = chip;
    core->number = number;
    core->instances = allocate(description_of_core(chip->description, number)->part_count, sizeof *core->instances);
    core->warmed_fetch_line = UINT64_MAX;
    core->warming = (struct warmed_parts){&core->fetch, &core->data, true};
    return assemble(core, error);
}

bool machine_refit(struct machine *machine, const struct description *description, struct error *error)
{
    struct chip *chip = machine->chip;
    chip->description = description;
    chip->perturbation = random_seeded(description->perturbation_seed, RANDOM_PERTURBATION);
    bool sound = true;
    for (unsigned number = 0; sound && number < description->core_count; number++) {
        struct machine *core = chip->cores[number];
        const struct description *own = description_of_core(description, number);
        following_flush(&core->following, &core->branch_unit);
        core->fetch_path.earlier_cycles = core->data_path.earlier_cycles += core->cycles;
        core->cycles = core->instructions = core->following.fetch_cycle = 0;
        core->stack = (struct livesim_stack){0};
        core->activity = (struct livesim_activity){0};
        for (size_t i = 0; i < own->part_count; i++) {
            struct instance *each = &core->instances[i];
            bool is_same_predictor =
                i >= PART_BPRED && i <= PART_INDIRECT && hash_equal(each->part->hash, own->parts[i].hash);
            if (!description_is_trained(own, i) && !is_same_predictor) {
                instance_destroy(each);
                *each = (struct instance){0};
            }
        }
        speculation_destroy(core->speculation);
        core->speculation = NULL;
        sound = assemble(core, error);
    }
    return sound;
}

struct machine *machine_create(const struct description *description, struct error *error)
{
    struct chip *chip = allocate(1, sizeof *chip);
    chip->description = description;
    chip->perturbation = random_seeded(description->perturbation_seed, RANDOM_PERTURBATION);
    bool sound = build_core(chip, 0, error);
    for (unsigned number = 1; sound && number < description->core_count; number++)
        sound = build_core(chip, number, error);
    struct machine *first = chip->cores[0];
    if (sound && description->directory) {
        chip->directory = &first->instances[first->description->directory];
        chip->interconnect = &first->instances[first->description->interconnect];
        sound = joining_prepare(chip, error) && instance_create(chip->directory, error);
    }
    if (sound)
        return first;
    machine_destroy(first);
    return NULL;
}

void machine_destroy(struct machine *machine)
{
    struct chip *chip = machine ? machine->chip : NULL;
    if (chip && machine->instructions)
        for (size_t number = 0; number < chip->description->core_count; number++)
            for (size_t i = 0; i < chip->cores[number]->description->part_count; i++)
                instance_claim_report(&chip->cores[number]->instances[i]);
    for (size_t number = 0; chip && number < LIVESIM_MOST_CORES && chip->cores[number]; number++) {
        struct machine *core = chip->cores[number];
        for (size_t i = 0; i < core->description->part_count; i++)
            instance_destroy(&core->instances[i]);
        following_free(&core->following);
        speculation_destroy(core->speculation);
        arena_free(&core->arena);
        free(core->instances);
        free(core->batches);
        free(core->counter_places);
        free(core);
    }
    free(chip);
}

static bool list_structures(void *argument, struct buffer *answer, struct error *error)
{
    /* In this child, every core is made as the first is described, once the true mix has been tried. */
    struct description *description = argument;
    struct machine *machine = machine_create(description, error);
    if (machine && description->variant_count) {
        machine_destroy(machine);
        memset(description->variant_of, 0, sizeof description->variant_of);
        machine = machine_create(description, error);
    }
    if (!machine)
        return false;
    for (size_t i = 0; i < description->part_count; i++)
        for (size_t j = 0; j < machine->instances[i].structure_count; j++) {
            const struct livesim_structure *structure = &machine->instances[i].structures[j];
            buffer_put_number(answer, i);
            buffer_put_bytes(answer, structure, sizeof *structure);
            buffer_put_text(answer, structure->name);
        }
    machine_destroy(machine);
    return true;
}

bool machine_check(struct description *description, struct error *error)
{
    struct buffer answer = {0};
    bool sound = child_call(list_structures, description, description_role(description, "building the machine").text,
                            &answer, error);
    for (struct reader in = reader_of(answer.data, sound ? answer.size : 0); reader_left(&in);) {
        struct part *part = &description->parts[reader_number(&in)];
        struct livesim_structure structure;
        memcpy(&structure, reader_bytes(&in, sizeof structure), sizeof structure);
        structure.name = copy_text(reader_text(&in));
        structure.reads = structure.writes = NULL;
        APPEND(part->structures, part->structure_count, structure);
    }
    buffer_free(&answer);
    for (size_t i = 0; sound && i < description->variant_count; i++)
        sound = machine_check(&description->variants[i], error);
    return sound && pricing_apply(description, error);
}
