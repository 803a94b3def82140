#include "cluster/slurm.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/spawn.h"
#include "base/warnings.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct words command_line(uint64_t workers, const struct words *options, const char *address)
{
    struct words words = {0};
    /* One worker's end is no reason to end the others, and a node may lack the working folder. */
    words_split(&words,
                "srun --job-name=livesim --input=all --kill-on-bad-exit=0 --wait=0 --no-kill --mpi=none --chdir=/",
                ' ');
    words_print(&words, "--ntasks=%lu", workers);
    /* The step that this runs in holds its processors, and they would never come free. */
    if (getenv("SLURM_STEP_ID"))
        words_add(&words, "--overlap");
    words_add_all(&words, options);
    APPEND(words.items, words.count, absolute_path("/proc/self/exe"));
    words_split(&words, "worker --keys-from-stdin", ' ');
    words_add(&words, address);
    return words;
}

/* What describes the step that this runs in would be taken for a wish about the workers' step. */
static struct words environment_for_srun(void)
{
    static const char *const of_step[] = {"SLURM_CPUS_PER_TASK=", "SLURM_TRES_PER_TASK=", "SLURM_CPU_BIND",
                                          "SLURM_NNODES=", "SLURM_DISTRIBUTION="};
    struct words words = {0};
    for (char **each = environ; *each; each++) {
        bool wanted = true;
        for (size_t i = 0; i < COUNT_OF(of_step) && getenv("SLURM_STEP_ID"); i++)
            wanted &= !starts_with(*each, of_step[i]);
        if (wanted)
            words_add(&words, *each);
    }
    return words;
}

bool slurm_start(struct slurm *slurm, uint64_t workers, const struct words *options, const char *address,
                 const struct credentials *credentials, struct error *error)
{
    int input[2] = {-1, -1}, errors[2] = {-1, -1};
    struct words words = command_line(workers, options, address), environment = environment_for_srun();
    pid_t pid = 0;
    int cause =
        pipe2(input, O_CLOEXEC) == 0 && credentials_write(input[1], credentials) && pipe2(errors, O_CLOEXEC) == 0
            ? spawn(&(struct spawn_request){&words, {input[0], EMPTY_STREAM, errors[1]}, .environment = &environment},
                    &pid)
            : errno;
    bool started = pid || (cause == ENOENT ? fail(error, "cannot run srun; --slurm needs Slurm's commands in PATH")
                                           : fail(error, "cannot start srun: %s", strerror(cause)));
    const int spent[] = {input[0], input[1], errors[1], started ? -1 : errors[0]};
    for (size_t i = 0; i < COUNT_OF(spent); i++)
        if (spent[i] >= 0)
            close(spent[i]);
    if (started) {
        fcntl(errors[0], F_SETFL, O_NONBLOCK);
        *slurm = (struct slurm){.pid = pid, .errors = errors[0]};
    }
    words_free(&environment);
    words_free(&words);
    return started;
}

void slurm_explain_wait(const char *address)
{
    const char *job = getenv("SLURM_JOB_ID");
    if (job)
        notice("waiting for workers: if \"squeue --steps --jobs=%s\" does not list livesim, other steps hold the job's "
               "processors, and --srun=--overlap shares them; if it does, its nodes cannot reach %s (see --listen)",
               job, address);
    else
        notice("waiting for workers: \"squeue --name=livesim\" says why their job is in the queue; if it is running, "
               "its nodes cannot reach %s (see --listen)",
               address);
}

static void read_errors(struct slurm *slurm)
{
    enum { STEP_BYTES = 4096 };
    for (ssize_t step; (step = read(slurm->errors, buffer_reserve(&slurm->said, STEP_BYTES), STEP_BYTES)) > 0;)
        slurm->said.size += (size_t)step;
}

static void pass_on_lines(struct buffer *said)
{
    for (uint8_t *end; said->size && (end = memchr(said->data, '\n', said->size));) {
        notice("%.*s", (int)(end - said->data), (const char *)said->data);
        said->size -= (size_t)(end + 1 - said->data);
        memmove(said->data, end + 1, said->size);
    }
}

static bool reap(struct slurm *slurm, int *status)
{
    return slurm->ended || (slurm->ended = waitpid(slurm->pid, status, WNOHANG) != 0);
}

bool slurm_listen(struct slurm *slurm, struct error *error)
{
    int status = 0;
    /* What it said before the last look is progress. What it says as it ends is the cause. */
    bool ended = reap(slurm, &status);
    if (!ended)
        pass_on_lines(&slurm->said);
    read_errors(slurm);
    if (!ended)
        return true;
    fail(error, WIFEXITED(status) ? "srun has ended, with status %d" : "srun was ended by signal %d",
         WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
    if (slurm->said.size)
        error_append(error, ": %.*s", (int)slurm->said.size - 1, (const char *)slurm->said.data);
    return false;
}

static bool ends_within(struct slurm *slurm, double seconds)
{
    enum { PAUSE_MICROSECONDS = 5000 };
    for (double deadline = monotonic_seconds() + seconds; !reap(slurm, NULL) && monotonic_seconds() < deadline;) {
        read_errors(slurm);
        usleep(PAUSE_MICROSECONDS);
    }
    return slurm->ended;
}

void slurm_release(struct slurm *slurm, bool leaving)
{
    const double leaving_seconds = 2, cancelling_seconds = 30;
    if (!slurm->pid)
        return;
    if (!ends_within(slurm, leaving ? leaving_seconds : 0))
        kill(slurm->pid, SIGTERM);
    if (!ends_within(slurm, cancelling_seconds))
        notice("srun, which is process %d, has not ended yet; squeue shows whether its job has", slurm->pid);
    close(slurm->errors);
    buffer_free(&slurm->said);
    *slurm = (struct slurm){0};
}
