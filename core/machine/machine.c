#include "core/base/child.h"
#include "core/machine/assembly.h"
#include "core/machine/guard.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 4))) static bool reject_for_plugin(struct livesim_host *host, const char *parameter,
                                                                    const char *format, ...)
{
    struct instance *instance = (struct instance *)host;
    char reason[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return reject(&instance->machine->rejection, "%s: %s%s%s: %s",
                  part_place(instance->machine->description, instance->part, parameter), instance->part->path,
                  parameter ? "." : "", parameter ? parameter : "", reason);
}

/* Outside a disposable child a debugger is watching, and wants to stop here. */
static _Noreturn void give_up(const struct error *error)
{
    if (child_is_this_process())
        child_give_up(error);
    warning("%s", error->message);
    abort();
}

static void *allocate_for_plugin(struct livesim_host *host, size_t count, size_t item_bytes)
{
    struct instance *instance = (struct instance *)host;
    struct machine *machine = instance->machine;
    size_t bytes;
    if (!__builtin_mul_overflow(count, item_bytes, &bytes) && bytes <= MACHINE_LIMIT_BYTES - machine->allocated_bytes) {
        machine->allocated_bytes += bytes;
        /* A table that is overrun would give a better result and no sign of it. */
        void *fenced = instance->part->module->bundled ? NULL : arena_allocate_fenced(&machine->arena, bytes);
        return fenced ? fenced : arena_allocate(&machine->arena, count, item_bytes);
    }
    reject_for_plugin(host, NULL,
                      "with %zu items of %zu bytes, the machine's tables pass the limit of %s; make it smaller", count,
                      item_bytes, format_exact(MACHINE_LIMIT_BYTES, UNIT_BYTES).text);
    give_up(&machine->rejection);
}

__attribute__((format(printf, 2, 3), noreturn)) static void fail_for_plugin(struct livesim_host *host,
                                                                            const char *format, ...)
{
    char reason[512];
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    const struct instance *instance = (struct instance *)host;
    char *role = description_role(instance->machine->description, "the machine");
    error_set(&error, ERROR_CRASHED, "%s stopped at %s: %s", role, instance->part->path, reason);
    give_up(&error);
}

static void declare_for_plugin(struct livesim_host *host, const struct livesim_structure *given, size_t given_bytes)
{
    struct instance *instance = (struct instance *)host;
    struct livesim_structure structure = {0};
    memcpy(&structure, given, smaller(given_bytes, sizeof structure));
    const char *name = structure.name ? structure.name : "unnamed";
    structure.name = memcpy(arena_allocate(&instance->machine->arena, strlen(name) + 1, 1), name, strlen(name));
    structure.copies = larger(structure.copies, 1);
    structure.entries = larger(structure.entries, 1);
    structure.ways = larger(structure.ways, 1);
    structure.ports = larger(structure.ports, 1);
    if (structure_bits(&structure))
        APPEND(instance->structures, instance->structure_count, structure);
}

static bool load_instance(struct machine *machine, size_t index, struct error *error)
{
    struct instance *instance = &machine->instances[index];
    const struct part *part = &machine->description->parts[index];
    *instance = (struct instance){
        .host = {.host_bytes = sizeof instance->host,
                 .name = part->name,
                 .frequency_hertz = machine->description->frequency_hertz,
                 .allocate = allocate_for_plugin,
                 .reject = reject_for_plugin,
                 .fail = fail_for_plugin,
                 .declare = declare_for_plugin},
        .machine = machine,
        .part = part,
    };
    if (!module_load(part->module, &instance->loaded, error)) {
        error_prefix(error, "plugin %s", part->module->path);
        return false;
    }
    instance->state = arena_allocate(&machine->arena, 1, instance->loaded.plugin.instance_bytes);
    guard_enter();
    if (instance->loaded.plugin.construct)
        instance->loaded.plugin.construct(instance->state);
    guard_leave();
    for (size_t i = 0; i < part->module->parameter_count; i++) {
        const struct livesim_parameter *parameter = &part->module->parameters[i];
        memcpy((char *)instance->state + parameter->field_offset, &part->values[i], parameter->field_bytes);
    }
    return true;
}

static bool create_instance(struct instance *instance, struct error *error)
{
    reject_for_plugin(&instance->host, NULL, "the plugin \"%s\" refused to start, and gave no reason",
                      instance->part->module->name);
    if (instance->part->level && !instance->host.level->sets) {
        reject_for_plugin(&instance->host, NULL, "the plugin of its level takes no such part");
        *error = instance->machine->rejection;
        return false;
    }
    guard_enter();
    instance->created =
        !instance->loaded.plugin.create || instance->loaded.plugin.create(instance->state, &instance->host);
    guard_leave();
    if (!instance->created)
        *error = instance->machine->rejection;
    return instance->created;
}

struct machine *machine_create(const struct description *description, struct error *error)
{
    struct machine *machine = allocate(1, sizeof *machine);
    machine->description = description;
    machine->instances = allocate(description->part_count, sizeof *machine->instances);
    machine->warmed_fetch_line = UINT64_MAX;
    bool sound = true;
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = load_instance(machine, i, error);
    if (sound)
        wiring_connect(machine);
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = create_instance(&machine->instances[i], error);
    if (sound && wiring_check(machine, error))
        return machine;
    machine_destroy(machine);
    return NULL;
}

void machine_destroy(struct machine *machine)
{
    if (!machine)
        return;
    guard_enter();
    for (struct instance *each = machine->instances; each < machine->instances + machine->description->part_count;
         each++) {
        if (each->created && each->loaded.plugin.destroy)
            each->loaded.plugin.destroy(each->state);
        if (each->state && each->loaded.plugin.destruct)
            each->loaded.plugin.destruct(each->state);
        free(each->structures);
    }
    guard_leave();
    arena_free(&machine->arena);
    free(machine->instances);
    free(machine);
}

static bool list_structures(void *argument, struct buffer *answer, struct error *error)
{
    const struct description *description = argument;
    struct machine *machine = machine_create(description, error);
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
    char *role = description_role(description, "building the machine");
    bool sound = child_call(list_structures, description, role, &answer, error);
    for (struct reader in = reader_of(answer.data, sound ? answer.size : 0); reader_left(&in);) {
        struct part *part = &description->parts[reader_number(&in)];
        struct livesim_structure structure;
        memcpy(&structure, reader_bytes(&in, sizeof structure), sizeof structure);
        structure.name = copy_text(reader_text(&in));
        structure.reads = structure.writes = NULL;
        APPEND(part->structures, part->structure_count, structure);
    }
    free(role);
    buffer_free(&answer);
    return sound;
}
