/* cluster and worker, where the build has one. */
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#ifdef LIVESIM_CLUSTER
#include "cluster/hub.h"
#include "cluster/worker.h"

static void announce_worker(void *context, const char *name, unsigned jobs, bool present)
{
    if (((const struct context *)context)->options->json) {
        json_print("worker", NULL, NULL,
                   json_pack("{so si sb}", "name", json_text(name), "jobs", jobs, "present", present));
    } else if (present) {
        char *news = format_text("%s has joined, with %u job%s", name, jobs, jobs > 1 ? "s" : "");
        terminal_message("", news);
        free(news);
    }
}

bool command_cluster(struct context *context, struct error *error)
{
    struct hub_request request;
    bool sound = context_describe_hub(context, &request, error) && context_no_operands(context, error);
    request.shared = true;
    request.on_worker = announce_worker;
    sound = sound && hub_run(&request, error);
    words_free(&request.slurm_options);
    return sound;
}

static void show_news(void *context, const char *news, struct worker_totals totals)
{
    if (((const struct context *)context)->options->json)
        json_print(
            news, NULL, NULL,
            json_pack("{sI sI}", "tasks", (json_int_t)totals.tasks, "fetched_bytes", (json_int_t)totals.fetched_bytes));
    else if (strcmp(news, "joined") == 0)
        puts("Joined the controller.");
    else if (strcmp(news, "left") == 0)
        printf("Did %lu tasks, and fetched %.1f MB.\n", totals.tasks, (double)totals.fetched_bytes / 1e6);
    terminal_flush_results();
}

/* Slurm may leave a task free to use processors that are not its own. SLURM_CPUS_PER_TASK may be left over from a
 * larger step, but the two that follow are always of this one. */
static unsigned worker_jobs(const struct options *options)
{
    const char *own = getenv("SLURM_CPUS_PER_TASK"), *on_node = getenv("SLURM_CPUS_ON_NODE"),
               *tasks = getenv("SLURM_GTIDS");
    if (words_contain(&options->given, "--jobs") || !getenv("SLURM_STEP_ID"))
        return (unsigned)options->jobs;
    uint64_t task_count = 1;
    for (const char *comma = tasks; comma && (comma = strchr(comma, ',')); comma++)
        task_count++;
    uint64_t share = on_node ? strtoul(on_node, NULL, 10) / task_count : UINT64_MAX;
    return (unsigned)smaller(larger(smaller(own ? strtoul(own, NULL, 10) : 1, share), 1), options->jobs);
}

bool command_worker(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    if (options->operands.count != 1 || options->target.program.count)
        return reject(error, "worker takes the address that its controller printed, as HOST:PORT");
    struct worker_request request = {
        .link = {.address = options->operands.items[0], .patience_seconds = options->patience_seconds},
        .jobs = worker_jobs(options),
        .on_news = show_news,
        .context = context};
    struct credentials *credentials = &request.link.credentials;
    request.keep_bytes = options->keep_bytes ? options->keep_bytes : (uint64_t)request.jobs << 30;
    if (options->keys_from_stdin)
        return credentials_read(STDIN_FILENO, credentials, error) && worker_run(&request, error);
    if (!key_pair_of_user(&credentials->own, error))
        return false;
    memcpy(credentials->controller_key, credentials->own.public_key, sizeof credentials->controller_key);
    return worker_run(&request, error);
}
#else
bool command_cluster(struct context *context, struct error *error)
{
    (void)context;
    return fail(error, WITHOUT_CLUSTERS);
}

bool command_worker(struct context *context, struct error *error)
{
    return command_cluster(context, error);
}
#endif
