/* All that a LiveSim plugin sees. A plugin is a shared module that exports one descriptor, with LIVESIM_PLUGIN.
 *
 * The host owns every instance: it allocates the plugin's struct, zeroed, stores each parameter in its field, calls
 * `create`, and reads the counters from their fields. Keep all state there, since a machine may have many instances.
 * Structs in this interface grow only at their end. */
#ifndef LIVESIM_PLUGIN_H
#define LIVESIM_PLUGIN_H

#include <livesim/branch.h>
#include <livesim/instruction.h>
#include <livesim/memory.h>

#define LIVESIM_ABI_VERSION 1

enum livesim_kind {
    LIVESIM_KIND_CORE = 1, /* struct livesim_core_functions */
    LIVESIM_KIND_BPRED,    /* struct livesim_direction_functions */
    LIVESIM_KIND_BTB,      /* struct livesim_target_functions, as are the next two */
    LIVESIM_KIND_RAS,
    LIVESIM_KIND_INDIRECT,
    LIVESIM_KIND_CACHE, /* struct livesim_memory_functions, as is the next */
    LIVESIM_KIND_MEMORY,
};

struct livesim_core_functions {
    /* Times the next instructions, and returns the cycle in which the last of them retires. */
    uint64_t (*simulate)(void *instance, const struct livesim_batch *batch);
};

/* A parameter's field is a uint64_t, except where it says otherwise. */
enum livesim_type {
    LIVESIM_TYPE_NUMBER,  /* whole; K is 1024 */
    LIVESIM_TYPE_ENTRIES, /* the same, and a power of two */
    LIVESIM_TYPE_BYTES,
    LIVESIM_TYPE_CYCLES,
    LIVESIM_TYPE_REAL,    /* a double */
    LIVESIM_TYPE_BOOLEAN, /* a bool */
};

struct livesim_parameter {
    const char *name;
    enum livesim_type type;
    size_t field_offset, field_bytes;
    const char *default_text; /* as a user would write it */
    double minimum, maximum;
    const char *help;
};

/* LIVESIM_PARAMETER(struct mine, entries, ENTRIES, "4K", 1, 1 << 24, "counters in the table") */
#define LIVESIM_PARAMETER(instance, field, type, default_text, minimum, maximum, help)                                 \
    {                                                                                                                  \
#field, LIVESIM_TYPE_##type, offsetof(instance, field), sizeof(((instance *)0)->field), default_text, minimum, \
            maximum, help                                                                                              \
    }

/* A uint64_t field that only rises. It is reported as the metric INSTANCE.NAME, scaled to the whole run. */
struct livesim_counter {
    const char *name;
    size_t field_offset, field_bytes;
    const char *help;
};

#define LIVESIM_COUNTER(instance, field, help)                                  \
    {                                                                           \
#field, offsetof(instance, field), sizeof(((instance *)0)->field), help \
    }

/* An instance's view of the machine. It lasts as long as the instance. */
struct livesim_host {
    size_t host_bytes; /* the size of this struct, which tells a newer plugin which fields exist */
    const char *name;  /* of the instance, such as "l2" */
    unsigned core;     /* the core that it belongs to */
    double frequency_hertz;
    struct livesim_port *fetch, *data; /* for a core */
    struct livesim_port *next;         /* for a cache level */

    /* Zeroed memory that lasts as long as the instance. Never NULL. */
    void *(*allocate)(struct livesim_host *host, size_t count, size_t item_bytes);

    /* For `create`: refuses the value of a parameter, with a printf-style reason. Returns false. */
    bool (*reject)(struct livesim_host *host, const char *parameter, const char *format, ...)
        __attribute__((format(printf, 3, 4)));
};

struct livesim_plugin {
    uint32_t abi_version;
    uint32_t plugin_bytes, parameter_bytes, counter_bytes, functions_bytes; /* the structs as they were compiled */
    enum livesim_kind kind;
    const void *functions;
    size_t instance_bytes;

    const char *name;
    const char *summary;
    const struct livesim_parameter *parameters; /* optional, as is all that follows; a table ends with {0} */
    const struct livesim_counter *counters;
    bool (*create)(void *instance, struct livesim_host *host);
    void (*destroy)(void *instance);
};

#ifdef __cplusplus
#define LIVESIM_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define LIVESIM_EXPORT __attribute__((visibility("default")))
#endif

/* LIVESIM_PLUGIN(BPRED, struct mine, functions, .name = "mine", .summary = "...", .parameters = parameters); */
#define LIVESIM_PLUGIN(plugin_kind, instance, function_table, ...)                                                    \
    LIVESIM_EXPORT const struct livesim_plugin livesim_plugin = {.abi_version = LIVESIM_ABI_VERSION,                  \
                                                                 .plugin_bytes = sizeof(struct livesim_plugin),       \
                                                                 .parameter_bytes = sizeof(struct livesim_parameter), \
                                                                 .counter_bytes = sizeof(struct livesim_counter),     \
                                                                 .functions_bytes = sizeof(function_table),           \
                                                                 .kind = LIVESIM_KIND_##plugin_kind,                  \
                                                                 .functions = &(function_table),                      \
                                                                 .instance_bytes = sizeof(instance),                  \
                                                                 __VA_ARGS__}

#endif
