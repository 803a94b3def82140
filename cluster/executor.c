#include "cluster/executor.h"

#include "core/sampling/sample_pool.h"

/* A long sweep or a day of edits must not fill the worker with machines and modules. */
enum { MOST_MACHINES = 64 };

void executor_open(struct executor *executor, const struct fetch_cache *fetch_cache, unsigned jobs)
{
    *executor = (struct executor){.fetch_cache = fetch_cache};
    pool_open(&executor->pool, jobs);
}

static void forget_machines(struct executor *executor)
{
    unsigned jobs = executor->pool.jobs;
    pool_close(&executor->pool);
    pool_open(&executor->pool, jobs);
    for (size_t i = 0; i < executor->machine_count; i++) {
        machine_copy_free(executor->machines[i].machine_copy);
        free(executor->machines[i].machine_copy);
    }
    free(executor->machines);
    executor->machines = NULL;
    executor->machine_count = 0;
    modules_forget(&executor->modules);
}

void executor_close(struct executor *executor)
{
    forget_machines(executor);
    pool_close(&executor->pool);
}

static struct span span_of(const struct executor *executor, struct hash key)
{
    const struct item *item = fetch_cache_find(executor->fetch_cache, key);
    return item ? item->span : (struct span){0};
}

static const struct module *find_module(void *argument, struct hash hash, const char *path, bool bundled,
                                        struct error *error)
{
    struct executor *executor = argument;
    for (size_t i = 0; i < executor->modules.count; i++)
        if (hash_equal(executor->modules.items[i]->hash, hash) && executor->modules.items[i]->bundled == bundled)
            return executor->modules.items[i];
    struct view view;
    const struct module *module = view_open(&view, executor->fetch_cache->store, span_of(executor, hash), error)
                                      ? modules_open_content(&executor->modules, path, view.content, bundled, error)
                                      : NULL;
    view_close(&view);
    return module;
}

static bool find_machine(struct executor *executor, struct hash key, size_t *index, struct error *error)
{
    for (*index = 0; *index < executor->machine_count; ++*index)
        if (hash_equal(executor->machines[*index].key, key))
            return true;
    if (executor->machine_count >= MOST_MACHINES && !executor->pool.running)
        forget_machines(executor);
    struct view view;
    struct machine_copy *machine_copy = allocate(1, sizeof *machine_copy);
    bool decoded = view_open(&view, executor->fetch_cache->store, span_of(executor, key), error) &&
                   machine_copy_decode(machine_copy, view.content, find_module, executor, error);
    view_close(&view);
    *index = executor->machine_count;
    if (decoded) {
        APPEND(executor->machines, executor->machine_count, (struct known_machine){key, machine_copy});
    } else {
        machine_copy_free(machine_copy);
        free(machine_copy);
    }
    return decoded;
}

static bool do_one(void *assignment, struct buffer *answer, struct error *error)
{
    return assignment_do(assignment, answer, error);
}

bool executor_start(struct executor *executor, uint64_t ticket, const struct remote_task *remote, struct error *error)
{
    size_t machine;
    if (!find_machine(executor, remote->keys[NEED_MACHINE], &machine, error))
        return false;
    struct assignment assignment = {*remote, &executor->machines[machine].machine_copy->description,
                                    .store = executor->fetch_cache->store};
    for (size_t i = 0; i < NEEDS; i++)
        assignment.spans[i] = span_of(executor, remote->keys[i]);

    struct task task = simulation_task(assignment.machine, do_one, &assignment, sizeof assignment);
    /* A child knows only the machines that were there when it began. One that does chunks forks for each, and has their
     * plan and recording mapped, so those must still be where they were. */
    const uint64_t of_chunks[] = {machine, assignment.spans[NEED_STATE].offset,
                                  assignment.spans[NEED_RECORDING].offset};
    task.number = ticket;
    task.series = remote->kind == REMOTE_CHUNK  ? hash_bytes(of_chunks, sizeof of_chunks).low
                  : remote->kind == REMOTE_PASS ? 0
                                                : task.series * executor->machine_count;
    return pool_start(&executor->pool, task, error);
}
