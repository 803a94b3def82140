/* How a command comes to use a cluster, where the build has one. */
#include "cli/context.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"

#include <stdio.h>
#include <string.h>

bool context_wants_cluster(const struct context *context)
{
    return options_given_from(context->options, GROUP_HUB | GROUP_JOIN);
}

#ifdef LIVESIM_CLUSTER
#include "cluster/cluster.h"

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

bool context_describe_hub(struct context *context, struct hub_request *request, struct error *error)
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
            words_print(words, "%s=%s", passed[i][0], passed[i][1]);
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
    bool described = context_describe_hub(context, &request, error);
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

bool context_send_chunks(struct context *context, struct recorded_run *recorded, struct error *error)
{
    if (!words_contain(&context->options->given, "--jobs"))
        recorded->jobs = (unsigned)context->options->slurm_workers;
    return cluster_adopt(context->cluster, recorded, error);
}
#else
bool context_join_cluster(struct context *context, bool shared, struct error *error)
{
    (void)shared;
    return !context_wants_cluster(context) || fail(error, WITHOUT_CLUSTERS);
}

void context_leave_cluster(struct context *context)
{
    (void)context;
}

bool context_send_chunks(struct context *context, struct recorded_run *recorded, struct error *error)
{
    (void)recorded;
    return context_join_cluster(context, false, error);
}
#endif
