#include "core/machine/modules/descriptor.h"

#include "base/allocate.h"
#include "core/machine/description/part.h"

#include <string.h>

static const char *missing_function(const struct loaded_plugin *loaded)
{
    switch (loaded->plugin.kind) {
    case LIVESIM_KIND_CORE: return loaded->core.simulate ? NULL : "simulate";
    case LIVESIM_KIND_BPRED:
        return !loaded->direction.predict                            ? "predict"
               : !loaded->direction.update                           ? "update"
               : loaded->plugin.follows && !loaded->direction.follow ? "follow"
                                                                     : NULL;
    case LIVESIM_KIND_CACHE:
    case LIVESIM_KIND_TLB:
    case LIVESIM_KIND_MEMORY: return loaded->memory.access ? NULL : "access";
    case LIVESIM_KIND_REPLACEMENT:
        return !loaded->replacement.victim   ? "victim"
               : !loaded->replacement.insert ? "insert"
               : !loaded->replacement.hit    ? "hit"
                                             : NULL;
    case LIVESIM_KIND_PREFETCHER: return loaded->prefetcher.observe || loaded->prefetcher.lookup ? NULL : "observe";
    case LIVESIM_KIND_DIRECTORY: return !loaded->directory.access ? "access" : !loaded->directory.own ? "own" : NULL;
    case LIVESIM_KIND_INTERCONNECT: return loaded->interconnect.send ? NULL : "send";
    case LIVESIM_KIND_FRONTEND:
        return !loaded->frontend.fetch_uop ? "fetch_uop" : !loaded->frontend.restart ? "restart" : NULL;
    case LIVESIM_KIND_MEMDEP:
        return !loaded->memdep.load        ? "load"
               : !loaded->memdep.store     ? "store"
               : !loaded->memdep.violation ? "violation"
                                           : NULL;
    case LIVESIM_KIND_PAGES:
        return !loaded->pages.to_physical ? "to_physical" : !loaded->pages.to_virtual ? "to_virtual" : NULL;
    case LIVESIM_KIND_POWER: return loaded->power.estimate ? NULL : "estimate";
    default: return !loaded->target.predict ? "predict" : !loaded->target.update ? "update" : NULL;
    }
}

/* One that the host would never call. */
static const char *idle_function(const struct loaded_plugin *loaded)
{
    const struct livesim_prefetcher_functions *prefetcher = &loaded->prefetcher;
    if (loaded->plugin.kind == LIVESIM_KIND_BPRED)
        return loaded->direction.follow && !(loaded->plugin.follows & LIVESIM_FOLLOW_STAGES)
                   ? "\"follow\" would never be called, since .follows names no stage"
                   : NULL;
    if (loaded->plugin.kind != LIVESIM_KIND_PREFETCHER)
        return NULL;
    if (prefetcher->lookup)
        return prefetcher->observe || prefetcher->fill || prefetcher->drop
                   ? "\"observe\", \"fill\" and \"drop\" would never be called beside \"lookup\""
                   : NULL;
    return prefetcher->arrive || prefetcher->depart || prefetcher->tick || prefetcher->branch
               ? "\"arrive\", \"depart\", \"tick\" and \"branch\" would never be called without \"lookup\""
               : NULL;
}

/* Copies row `index` of a table whose rows had `stride` bytes when it was compiled. False at the end mark. */
static bool read_row(const void *table, size_t stride, size_t index, void *row, size_t row_bytes)
{
    memset(row, 0, row_bytes);
    if (table)
        memcpy(row, (const char *)table + index * stride, smaller(stride, row_bytes));
    return *(const char **)row;
}

static bool check_field(const struct livesim_plugin *plugin, const char *name, size_t offset, size_t bytes,
                        size_t wanted_bytes, struct words *names, struct error *error)
{
    if (!*name || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")])
        return reject(error, "the name \"%s\" may have only lower-case letters, digits and _", name);
    if (words_contain(names, name))
        return reject(error, "the name \"%s\" is declared twice, or is one that LiveSim uses itself", name);
    if (bytes != wanted_bytes || offset + bytes > plugin->instance_bytes)
        return reject(error, "the field \"%s\" must be a %s in the instance's struct", name,
                      wanted_bytes == 1 ? "bool" : "uint64_t (or, for REAL, a double, and for FILE, a const char *)");
    words_add(names, name);
    return true;
}

static bool encode_parameters(const struct livesim_plugin *plugin, struct words *names, struct buffer *out,
                              struct error *error)
{
    struct livesim_parameter row;
    for (size_t i = 0; read_row(plugin->parameters, plugin->parameter_bytes, i, &row, sizeof row); i++) {
        union value value;
        if (row.type > LIVESIM_TYPE_TEXT || !row.default_text)
            return reject(error, "the parameter \"%s\" lacks a default, or has a type that this LiveSim does not know",
                          row.name);
        if (!check_field(plugin, row.name, row.field_offset, row.field_bytes, row.type == LIVESIM_TYPE_BOOLEAN ? 1 : 8,
                         names, error))
            return false;
        if (parameter_role(&row) >= LIVESIM_ROLES || (parameter_role(&row) && !parameter_is_whole(&row)))
            return reject(
                error, "the parameter \"%s\" has a role that this LiveSim does not know, or that needs a whole number",
                row.name);
        if (!parameter_parse(&row, row.default_text, &value, error)) {
            error_prefix(error, "the default of \"%s\"", row.name);
            return false;
        }
        buffer_put_text(out, row.name);
        buffer_put_number(out, row.type);
        buffer_put_number(out, row.field_offset);
        buffer_put_number(out, row.field_bytes);
        buffer_put_text(out, row.default_text);
        buffer_put_real(out, row.minimum);
        buffer_put_real(out, row.maximum);
        buffer_put_text(out, row.choices ? row.choices : "");
        buffer_put_text(out, row.help ? row.help : "");
        buffer_put_number(out, row.role);
    }
    buffer_put_text(out, "");
    return true;
}

static bool encode_counters(const struct livesim_plugin *plugin, struct words *names, struct buffer *out,
                            struct error *error)
{
    struct livesim_counter row;
    for (size_t i = 0; read_row(plugin->counters, plugin->counter_bytes, i, &row, sizeof row); i++) {
        if (!check_field(plugin, row.name, row.field_offset, row.field_bytes, sizeof(uint64_t), names, error))
            return false;
        buffer_put_text(out, row.name);
        buffer_put_number(out, row.field_offset);
        buffer_put_text(out, row.help ? row.help : "");
    }
    buffer_put_text(out, "");
    return true;
}

bool descriptor_encode(const struct loaded_plugin *loaded, struct buffer *out, struct error *error)
{
    const struct livesim_plugin *plugin = &loaded->plugin;
    if (!kind_name(plugin->kind))
        return reject(error, "it is of a kind (%d) that this LiveSim does not know", plugin->kind);
    if (!plugin->name || !*plugin->name)
        return reject(error, "its descriptor has no name");
    if (plugin->abi_version == 1 && (plugin->kind == LIVESIM_KIND_CORE || plugin->kind == LIVESIM_KIND_FRONTEND))
        return reject(
            error,
            "it was built for an earlier release, whose %s plugins took one instruction at a time; " PORTING_ADVICE,
            kind_name(plugin->kind));
    if (plugin->kind == LIVESIM_KIND_CACHE && !plugin->serves)
        return reject(error, "a cache level must declare .serves, and count its `further_misses`; " PORTING_ADVICE);
    if (missing_function(loaded))
        return reject(error, "it lacks the function \"%s\", which a %s plugin must have", missing_function(loaded),
                      kind_name(plugin->kind));
    if (idle_function(loaded))
        return reject(error, "%s", idle_function(loaded));
    buffer_put_number(out, plugin->kind);
    buffer_put_text(out, plugin->name);
    buffer_put_text(out, plugin->summary ? plugin->summary : "");
    buffer_put_number(out, plugin->needs_timing || plugin->follows & LIVESIM_FOLLOW_STAGES & ~LIVESIM_FOLLOW_FETCH);
    buffer_put_number(out, plugin->follows);
    buffer_put_number(out, plugin->keeps_latest);
    buffer_put_number(out, plugin->untimed);
    buffer_put_number(out, plugin->uses_pipeline);
    buffer_put_number(out, plugin->forgets);
    buffer_put_number(out, plugin->no_hardware);
    buffer_put_number(out, plugin->self_contained);
    buffer_put_number(out, plugin->runs_ahead);
    bool is_prefetcher = plugin->kind == LIVESIM_KIND_PREFETCHER;
    buffer_put_number(out,
                      is_prefetcher && (loaded->prefetcher.lookup || loaded->prefetcher.fill || plugin->needs_timing));
    buffer_put_number(out, is_prefetcher && plugin->needs_timing && !loaded->prefetcher.lookup);
    struct words parameter_names = {0}, counter_names = {0};
    words_split(&parameter_names, part_own_keys(LIVESIM_KIND_CACHE), ' ');
    bool encoded =
        encode_parameters(plugin, &parameter_names, out, error) && encode_counters(plugin, &counter_names, out, error);
    words_free(&parameter_names);
    words_free(&counter_names);
    return encoded;
}

static void give_usual_roles(struct module *module)
{
    static const char *const names[LIVESIM_ROLES] = {NULL, "size", "ways", "line", "mshrs", "latency"};
    for (enum livesim_role role = LIVESIM_ROLE_SIZE; role <= LIVESIM_ROLE_LATENCY; role++)
        for (size_t i = 0; i < module->parameter_count; i++) {
            struct livesim_parameter *each = &module->parameters[i];
            if (strcmp(each->name, names[role]) == 0 && parameter_is_whole(each) && !parameter_role(each) &&
                !module_parameter_in(module, role))
                each->role |= role;
        }
}

void descriptor_decode(struct module *module)
{
    struct reader in = reader_of(module->encoded.data, module->encoded.size);
    module->kind = (enum livesim_kind)reader_number(&in);
    module->name = reader_text(&in);
    module->summary = reader_text(&in);
    module->needs_timing = reader_number(&in);
    module->follows = (unsigned)reader_number(&in);
    module->keeps_latest = reader_number(&in);
    module->untimed = reader_number(&in);
    module->uses_pipeline = reader_number(&in);
    module->forgets = reader_number(&in);
    module->no_hardware = reader_number(&in);
    module->self_contained = reader_number(&in);
    module->runs_ahead = reader_number(&in);
    module->hears_latencies = reader_number(&in);
    module->needs_warming_clock = reader_number(&in);
    for (struct livesim_parameter row; *(row.name = reader_text(&in));) {
        row.type = (enum livesim_type)reader_number(&in);
        row.field_offset = reader_number(&in);
        row.field_bytes = reader_number(&in);
        row.default_text = reader_text(&in);
        row.minimum = reader_real(&in);
        row.maximum = reader_real(&in);
        row.choices = reader_text(&in);
        row.help = reader_text(&in);
        row.role = reader_number(&in);
        APPEND(module->parameters, module->parameter_count, row);
    }
    give_usual_roles(module);
    for (struct livesim_counter row = {.field_bytes = sizeof(uint64_t)}; *(row.name = reader_text(&in));) {
        row.field_offset = reader_number(&in);
        row.help = reader_text(&in);
        APPEND(module->counters, module->counter_count, row);
    }
}
