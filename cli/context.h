/* What the commands that simulate have in common: turning options into machines, requests and workloads. */
#pragma once

#include "cli/reports/report.h"
#include "studies/live/live.h"
#include "studies/live/setup.h"
#include "studies/targets/target.h"
#include "studies/whole_run/recorded_run.h"
#include "toolchain/toolchain.h"

struct context {
    const struct options *options;
    struct modules modules;
    struct toolchain toolchain;
    struct report report;
    int guest_output; /* -1 until a guest runs */
    struct child relay;
    const struct target *target;       /* that is being worked on, or NULL */
    uint64_t most_cores;               /* of the machines that have been read */
    const struct atomic_file *library; /* that a set-up writes to, or NULL */
    size_t default_checkpoints;        /* 0 for the usual */
    struct cluster *cluster;           /* or NULL */
};

void context_open(struct context *context, const struct options *options);
/* Fails as context_end_guest_output() does. */
bool context_close(struct context *context, struct error *error);

bool context_no_operands(const struct context *context, struct error *error);
/* Opens every plugin in the folders, with a warning for each that cannot be. */
void context_open_all_plugins(struct context *context);

/* Free the description whether or not these succeed. The second also tries building the machine. */
bool context_read_machine(struct context *context, const char *name, const struct words *settings,
                          struct description *machine, struct error *error);
bool context_machine(struct context *context, const char *name, const struct words *settings,
                     struct description *machine, struct error *error);
/* The same for one design of several, whose own settings come after those of --set. */
bool context_design(struct context *context, const char *name, const struct words *own, struct description *machine,
                    struct error *error);
/* For the commands that take one -m. */
bool context_machine_name(const struct context *context, const char **name, struct error *error);
/* Reads the one machine that -m and --set describe. */
bool context_only_machine(struct context *context, struct description *machine, struct error *error);

/* For a study that always takes whole windows. */
bool context_check_window_unset(const struct context *context, const struct target *target, struct error *error);

enum engine context_engine(const struct options *options);
/* Gives a target's program what the machines decide, which its origin then includes. */
void context_prepare_program(const struct context *context, struct target *target);
/* The descriptor for what guests print, or -1. */
int context_guest_output(struct context *context, struct error *error);
/* Waits until all of that has been written, and fails if any could not be. */
bool context_end_guest_output(struct context *context, struct error *error);
/* The request that runs a target's program for real. One for another processor is run now, and becomes a recording. */
bool context_run_request(struct context *context, struct target *target, struct run_request *run, struct error *error);
/* The same, or for a workload, the one that follows its recording. */
bool context_rerun(struct context *context, struct target *target, struct run_request *run, struct error *error);
/* The same for a method that goes through a run more than once: a program is first run for real, and recorded. */
bool context_recorded_run(struct context *context, struct target *target, const struct description *machine,
                          struct recorded_run *recorded, struct error *error);
/* Gives a target its workload, unless it has one. */
bool context_set_up(struct context *context, struct target *target, const struct description *baseline,
                    struct error *error);
/* What that asks for, for a target that has none. */
bool context_build_request(struct context *context, struct target *target, struct build_request *request,
                           struct error *error);

/* The one that was asked for, or else the usual one for these machines. */
const char *context_metric(const struct context *context);
bool context_check_metric(const struct description *machine, const char *name, struct error *error);
/* Refuses a policy that a checkpoint cannot serve; and one that names what the machine does not have. */
bool context_check_sample_warming(const struct context *context, struct error *error);
bool context_check_structures(const struct context *context, const struct description *machine, struct error *error);
/* Warns if the machine has more cache than the workload can warm, or other cores than its threads found. */
void context_check_livecache(const struct target *target, const struct description *machine, struct warming warming);

#define WITHOUT_CLUSTERS "this LiveSim was built without clusters; install libzmq3-dev, and build again"

/* Free the request's options whether or not this succeeds. */
struct hub_request;
bool context_describe_hub(struct context *context, struct hub_request *request, struct error *error);
/* Joining does nothing unless the options ask for it, or if it has been done. A hub that is `shared`
 * serves other commands too. */
bool context_wants_cluster(const struct context *context);
bool context_join_cluster(struct context *context, bool shared, struct error *error);
void context_leave_cluster(struct context *context);
bool context_send_chunks(struct context *context, struct recorded_run *recorded, struct error *error);

/* Resolves the operands from `first` on, and then the program, so that a mistake in any shows before work begins.
 * Without `allow_live`, a name can only be a bundled program's. Free the targets whether or not this succeeds. */
bool targets_open(struct targets *targets, const struct options *options, size_t first, bool allow_live,
                  struct error *error);
/* For the commands that take one target and one machine. */
typedef bool target_work(struct context *context, struct target *target, const struct description *machine,
                         struct error *error);
bool context_for_one_target(struct context *context, target_work *work, struct error *error);

/* Adds to the error of a crash the command that replays it: one sample, or else the context's target if it has one, or
 * else the building of the machine. */
void context_advise_replay(const struct context *context, const struct description *machine,
                           const struct sample *sample, struct error *error);
/* What that command gave as --effort, if anything. The effort borrows the plan, which the caller zeroes and frees. */
bool context_read_effort(const struct context *context, const struct workload *workload, struct plan *plan,
                         struct effort *effort, struct error *error);

static inline enum estimator context_estimator(const struct context *context)
{
    return strcmp(context->options->estimator, "simple") == 0 ? ESTIMATOR_SIMPLE : ESTIMATOR_CALIBRATED;
}
