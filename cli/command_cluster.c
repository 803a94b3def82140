/* cluster and worker, and how other commands come to use a cluster, where the build has one. */
#include "cli/commands.h"
#include "cli/json.h"
#include "cli/terminal.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool context_wants_cluster(const struct context *context)
{
    return options_given_from(context->options, GROUP_HUB | GROUP_JOIN);
}

#ifdef LIVESIM_CLUSTER
#include "cluster/cluster.h"
#include "cluster/worker.h"

/* Standard output is for results, unless the cluster is all that the command is for. */
static void announce_address(void *context, const char *address)
{
    const struct options *options = ((const struct context *)context)->options;
    bool alone = strcmp(options->command, "cluster") == 0;
    if (alone && options->json)
        json_print("listening", NULL, NULL, json_pack("{ss}", "address", address));
    else if (alone || !options->slurm_workers)
        fprintf(alone ? stdout : stderr, "Workers join with: livesim worker %s\n", address);
    terminal_flush_results();
}

static void announce_worker(void *context, const char *name, unsigned jobs, bool present)
{
    if (((const struct context *)context)->options->json) {
        json_print("worker", NULL, NULL,
                   json_pack("{so si sb}", "name", json_text(name), "jobs", jobs, "present", present));
        terminal_flush_results();
    } else if (present) {
        char *news = format_text("%s has joined, with %u job%s", name, jobs, jobs > 1 ? "s" : "");
        terminal_message("", news);
        free(news);
    }
}

/* Free its options whether or not this succeeds. */
static bool describe_hub(struct context *context, struct hub_request *request, struct error *error)
{
    const struct options *options = context->options;
    const char *const passed[][2] = {
        {"--partition", options->partition}, {"--account", options->account}, {"--time", options->time_limit}};
    struct words *words = &request->slurm_options;
    *request = (struct hub_request){.address = options->listen          ? options->listen
                                               : options->slurm_workers ? "*"
                                                                        : "127.0.0.1",
                                    .slurm_workers = options->slurm_workers,
                                    .on_listening = announce_address,
                                    .context = context};
    for (size_t i = 0; i < COUNT_OF(passed); i++)
        if (passed[i][1])
            APPEND(words->items, words->count, format_text("%s=%s", passed[i][0], passed[i][1]));
    words_add_all(words, &options->srun_options);
    for (size_t i = 0; i < options->srun_options.count; i++)
        if (*options->srun_options.items[i] != '-')
            return reject(error, "--srun %s: give one option with its value, as in --srun=--mem=4G",
                          options->srun_options.items[i]);
    if (options->cluster && options_given_from(options, GROUP_HUB))
        return reject(error, "--cluster uses the one that is up, so %s belongs with \"livesim cluster\"",
                      options_given_from(options, GROUP_HUB));
    return options->slurm_workers || !words->count || reject(error, "%s is for Slurm; add --slurm N", words->items[0]);
}

bool context_join_cluster(struct context *context, bool shared, struct error *error)
{
    if (context->cluster || !context_wants_cluster(context))
        return true;
    struct hub_request request;
    bool described = describe_hub(context, &request, error);
    request.shared = shared;
    context->cluster = described ? cluster_join(context->options->cluster ? NULL : &request, error) : NULL;
    words_free(&request.slurm_options);
    return context->cluster;
}

void context_leave_cluster(struct context *context)
{
    cluster_leave(context->cluster);
    context->cluster = NULL;
}

bool context_send_chunks(struct context *context, struct subject *subject, struct error *error)
{
    if (!words_contain(&context->options->given, "--jobs"))
        subject->jobs = (unsigned)context->options->slurm_workers;
    return cluster_adopt(context->cluster, subject, error);
}

bool command_cluster(struct context *context, struct error *error)
{
    struct hub_request request;
    bool sound = describe_hub(context, &request, error) && context_no_operands(context, error);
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
    if (options->operands.count != 1 || options->program.count)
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
    return fail(error, "this LiveSim was built without clusters; install libzmq3-dev, and build again");
}

bool command_worker(struct context *context, struct error *error)
{
    return command_cluster(context, error);
}

bool context_join_cluster(struct context *context, bool shared, struct error *error)
{
    (void)shared;
    return !context_wants_cluster(context) || command_cluster(context, error);
}

void context_leave_cluster(struct context *context)
{
    (void)context;
}

bool context_send_chunks(struct context *context, struct subject *subject, struct error *error)
{
    (void)subject;
    return command_cluster(context, error);
}
#endif
