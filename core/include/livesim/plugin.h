/* All that a LiveSim plugin sees. A plugin is a shared module that exports one descriptor, with LIVESIM_PLUGIN.
 *
 * The host owns every instance: it allocates the plugin's struct, zeroed, stores each parameter in its field, calls
 * `create`, and reads the counters from their fields. Each instance also has a copy of the module's globals to itself.
 * In C++, name the fields of an initialiser in their order here.
 *
 * A struct grows, at its end, only if the host makes it or is told its size. The others keep their size in every
 * release: an instruction, a request, a response, a message, a command and a cost. Start one from an initialiser or a
 * copy, so that its reserved bytes can be given a meaning. */
#ifndef LIVESIM_PLUGIN_H
#define LIVESIM_PLUGIN_H

#include <livesim/branch.h>
#include <livesim/coherence.h>
#include <livesim/core.h>
#include <livesim/frontend.h>
#include <livesim/laws.h>
#include <livesim/level.h>
#include <livesim/pages.h>
#include <livesim/power.h>

#define LIVESIM_ABI_VERSION 2

enum livesim_kind {
    LIVESIM_KIND_CORE = 1, /* struct livesim_core_functions */
    LIVESIM_KIND_BPRED,    /* struct livesim_direction_functions */
    LIVESIM_KIND_BTB,      /* struct livesim_target_functions, as are the next two */
    LIVESIM_KIND_RAS,
    LIVESIM_KIND_INDIRECT,
    LIVESIM_KIND_CACHE, /* struct livesim_memory_functions, as are the next two */
    LIVESIM_KIND_MEMORY,
    LIVESIM_KIND_TLB,
    LIVESIM_KIND_REPLACEMENT,  /* struct livesim_replacement_functions */
    LIVESIM_KIND_PREFETCHER,   /* struct livesim_prefetcher_functions */
    LIVESIM_KIND_POWER,        /* struct livesim_power_functions */
    LIVESIM_KIND_DIRECTORY,    /* struct livesim_directory_functions */
    LIVESIM_KIND_INTERCONNECT, /* struct livesim_interconnect_functions */
    LIVESIM_KIND_FRONTEND,     /* struct livesim_frontend_functions */
    LIVESIM_KIND_MEMDEP,       /* struct livesim_memdep_functions */
    LIVESIM_KIND_PAGES,        /* struct livesim_pages_functions */
};

/* A parameter's field is a uint64_t, except where it says otherwise. */
enum livesim_type {
    LIVESIM_TYPE_NUMBER,  /* whole; K is 1024 */
    LIVESIM_TYPE_ENTRIES, /* the same, and a power of two */
    LIVESIM_TYPE_BYTES,
    LIVESIM_TYPE_CYCLES,
    LIVESIM_TYPE_NANOMETRES,
    LIVESIM_TYPE_REAL,    /* a double */
    LIVESIM_TYPE_BOOLEAN, /* a bool */
    LIVESIM_TYPE_CHOICE,  /* the place of a word among the choices, from 0 */
    /* A const char *: an absolute path, or "" for none. The host reads it as relative to the description that gives it,
     * and remembers no result beyond a change to the file. */
    LIVESIM_TYPE_FILE,
    LIVESIM_TYPE_TEXT, /* a const char * */
};

/* What a parameter is to the host. A cache level's that is called size, ways, line, mshrs or latency has that role
 * unless another has; so has the latency of a TLB or of main memory. */
enum livesim_role {
    LIVESIM_ROLE_NONE,
    LIVESIM_ROLE_SIZE,
    LIVESIM_ROLE_WAYS,
    LIVESIM_ROLE_LINE,
    LIVESIM_ROLE_MISS_REGISTERS,
    LIVESIM_ROLE_LATENCY,   /* of a hit */
    LIVESIM_ROLE_INCLUSION, /* at 0, what the level holds makes no difference to the levels above it */
    LIVESIM_ROLES,
    /* This may be added to any role. While warming, the parameter makes no difference to what any part holds. */
    LIVESIM_ONLY_TIMING = 1 << 8,
};

struct livesim_parameter {
    const char *name;
    enum livesim_type type;
    size_t field_offset, field_bytes;
    const char *default_text; /* as a user would write it */
    double minimum, maximum;
    const char *help;
    const char *choices; /* the words, with | between them */
    uint64_t role;       /* enum livesim_role */
};

/* LIVESIM_PARAMETER(struct mine, entries, ENTRIES, "4K", 1, 1 << 24, "counters in the table") */
#define LIVESIM_PARAMETER(instance, field, type, default_text, minimum, maximum, help)                            \
    {                                                                                                             \
        LIVESIM_NAME(field), LIVESIM_TYPE_##type, LIVESIM_FIELD(instance, field), default_text, minimum, maximum, \
            help, NULL, LIVESIM_ROLE_NONE                                                                         \
    }

/* LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct mine, delay, CYCLES, "2", 0, 100, "of a lookup")
 * The macro above does not call this one, since that would expand a plugin's own macro called ENTRIES or the like. */
#define LIVESIM_PARAMETER_AS(role, instance, field, type, default_text, minimum, maximum, help)                   \
    {                                                                                                             \
        LIVESIM_NAME(field), LIVESIM_TYPE_##type, LIVESIM_FIELD(instance, field), default_text, minimum, maximum, \
            help, NULL, role                                                                                      \
    }

/* The same for a field of a member, which may be a struct that several plugins share. */
// NOLINTBEGIN(bugprone-macro-parentheses): a member is no expression
#define LIVESIM_PARAMETER_IN(instance, member, field, type, default_text, minimum, maximum, help)               \
    {                                                                                                           \
        LIVESIM_NAME(field), LIVESIM_TYPE_##type, LIVESIM_FIELD(instance, member.field), default_text, minimum, \
            maximum, help, NULL, LIVESIM_ROLE_NONE                                                              \
    }
// NOLINTEND(bugprone-macro-parentheses)

/* LIVESIM_CHOICE(struct mine, pages, "open", "open|closed", "what happens to a row after an access") */
#define LIVESIM_CHOICE(...) LIVESIM_CHOICE_AS(LIVESIM_ROLE_NONE, __VA_ARGS__)
#define LIVESIM_CHOICE_AS(role, instance, field, default_text, choices, help)                                        \
    {                                                                                                                \
        LIVESIM_NAME(field), LIVESIM_TYPE_CHOICE, LIVESIM_FIELD(instance, field), default_text, 0, 0, help, choices, \
            role                                                                                                     \
    }

#define LIVESIM_NAME(field) #field
#define LIVESIM_FIELD(instance, field) offsetof(instance, field), sizeof(((instance *)0)->field)

/* A uint64_t field that only rises. It is reported as the metric INSTANCE.NAME, scaled to the whole run. */
struct livesim_counter {
    const char *name;
    size_t field_offset, field_bytes;
    const char *help;
};

#define LIVESIM_COUNTER(instance, field, help)                    \
    {                                                             \
        LIVESIM_NAME(field), LIVESIM_FIELD(instance, field), help \
    }

/* Another program for the host to run, without a shell. */
struct livesim_command {
    const char *const *arguments; /* the program first, and NULL last */
    const char *folder;           /* to run in, or NULL */
    const char *input;            /* its standard input, a file that it can also open as /proc/self/fd/0; or NULL */
    unsigned limit_seconds;
};

/* An instance's view of the machine. It lasts as long as the instance. */
struct livesim_host {
    size_t host_bytes; /* the size of this struct, which tells a newer plugin which fields exist */
    const char *name;  /* of the instance, such as "l2" */
    unsigned core;     /* the core that it belongs to */
    double frequency_hertz;
    struct livesim_port *fetch, *data; /* for a core and its front end; `data` also for the page walker */
    struct livesim_port *next;         /* for a cache level, a TLB or a directory */
    struct livesim_stack *stack;       /* for a core */
    struct livesim_level *level;       /* for a cache level, and for the parts attached to one */

    /* Zeroed memory that lasts as long as the instance. Never NULL. */
    void *(*allocate)(struct livesim_host *host, size_t count, size_t item_bytes);

    /* For `create`: refuses the value of a parameter, with a printf-style reason. Returns false. */
    bool (*reject)(struct livesim_host *host, const char *parameter, const char *format, ...)
        __attribute__((format(printf, 3, 4)));

    /* Ends the simulation with an error, at any time. It does not return. */
    void (*fail)(struct livesim_host *host, const char *format, ...) __attribute__((format(printf, 2, 3), noreturn));

    /* For `create`, through LIVESIM_DECLARE. */
    void (*declare)(struct livesim_host *host, const struct livesim_structure *structure, size_t structure_bytes);

    const struct livesim_activity *activity; /* for a core, whose structures may take their counts from it */
    /* For a power model's `create`: its answers depend on the content of this file too. */
    void (*depend)(struct livesim_host *host, const char *path);
    /* Returns whether the command exited with status 0. `output` gets what it printed on both streams, and then why it
     * failed if it did; that text lasts as long as the instance. */
    bool (*run)(struct livesim_host *host, const struct livesim_command *command, const char **output);

    unsigned cores;                      /* of the machine */
    struct livesim_coherence *coherence; /* for a directory */
    struct livesim_limits *limits;       /* for `create` to fill in */

    /* For `create`: the instructions so far, by core. Keeping them exact makes the simulation slower. */
    const uint64_t *(*count_instructions)(struct livesim_host *host);
    /* For how many cycles so far the lines that main memory has moved would keep it busy; 0 if it has no limit. */
    double (*memory_busy_cycles)(struct livesim_host *host);
    struct livesim_pipeline *pipeline; /* for a core and its front end */
    struct livesim_latest *latest;     /* the `create` of a cache level or a TLB may set this */
    uint64_t page_bytes;               /* the machine's `physical_pages` */
};

/* Ends the simulation unless the condition holds, if LIVESIM_CHECKED is defined; otherwise it costs nothing. */
#ifdef LIVESIM_CHECKED
#define LIVESIM_ASSERT(host, condition, pc, cycle)                                                                 \
    ((condition) ? (void)0                                                                                         \
                 : ((host)->fail)(host, "%s does not hold, on core %u for the instruction at %#llx in cycle %llu", \
                                  #condition, (host)->core, (unsigned long long)(pc), (unsigned long long)(cycle)))
#else
#define LIVESIM_ASSERT(host, condition, pc, cycle) ((void)sizeof((condition) && (host) && (pc) + (cycle)))
#endif

/* LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = 2); */
#define LIVESIM_DECLARE(host, ...)                                         \
    do {                                                                   \
        const struct livesim_structure livesim_declared = {__VA_ARGS__};   \
        (host)->declare(host, &livesim_declared, sizeof livesim_declared); \
    } while (0)

struct livesim_plugin {
    uint32_t abi_version;
    uint32_t plugin_bytes, parameter_bytes, counter_bytes, functions_bytes; /* the structs as they were compiled */
    enum livesim_kind kind;
    const void *functions;
    size_t instance_bytes;
    void (*construct)(void *instance), (*destruct)(void *instance); /* of a C++ class, around all else */

    const char *name;
    const char *summary;
    const struct livesim_parameter *parameters; /* optional, as is all that follows; a table ends with {0} */
    const struct livesim_counter *counters;
    bool (*create)(void *instance, struct livesim_host *host);
    void (*destroy)(void *instance);
    /* What it learns depends on when things happen, so samples on its machine warm in detail, which takes longer. */
    bool needs_timing;
    bool keeps_latest; /* a policy or a level that holds the lines used last, as LiveCache leaves it */
    bool untimed;      /* a core whose cycles mean nothing */
    /* Prints its final statistics. It is called on one machine of a command, which has been simulated. */
    void (*report)(void *instance);
    unsigned follows;          /* of a bpred: a sum of enum livesim_follows */
    bool predicts_all_targets; /* a btb that does the work of `ras` and `indirect` too */
    bool uses_pipeline;        /* a core that can have a front end and a predictor of memory dependences */
    bool sees_wrong_paths;     /* a prefetcher that is to be shown their accesses */
    /* All that it holds is in its instance and in memory from `allocate`, and it prints nothing. While warming, what it
     * learns depends neither on the frequency nor on main memory, and on cycles only if it has `needs_timing`, `fill`
     * or `lookup`. The host can then keep its warmed state, and run its samples one after another in a process. */
    bool self_contained;
    /* A self-contained predictor that calls no function of the host after `create`, but `fail`, and does not count
     * instructions. It can then work on a second thread, ahead of the core. */
    bool runs_ahead;
    /* A main memory that keeps nothing for longer than a sample's lead, and so need not see the history. */
    bool forgets;
    bool no_hardware;           /* it has no structure to declare, so power and area lack nothing */
    enum livesim_serves serves; /* a cache level must say this */
};

#ifdef __cplusplus
#include <new>
template <typename Instance> void livesim_construct(void *instance)
{
    new (instance) Instance();
}
template <typename Instance> void livesim_destruct(void *instance)
{
    static_cast<Instance *>(instance)->~Instance();
}
/* What host->allocate gives, as whatever pointer it is assigned to. */
class livesim_allocate
{
    void *items;

  public:
    livesim_allocate(livesim_host *host, size_t count, size_t item_bytes)
        : items(host->allocate(host, count, item_bytes))
    {
    }
    template <typename Item> operator Item *() const
    {
        return static_cast<Item *>(items);
    }
};
#define LIVESIM_LIFETIME(instance) .construct = livesim_construct<instance>, .destruct = livesim_destruct<instance>
#define LIVESIM_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define LIVESIM_LIFETIME(instance) .construct = NULL, .destruct = NULL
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
                                                                 LIVESIM_LIFETIME(instance),                          \
                                                                 __VA_ARGS__}

#endif
