#include "base/tool.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CHUNK_BYTES = 4096, KEPT_BYTES = 16 << 20, POLL_MILLISECONDS = 100 };

/* Returns 0 or an errno. */
static int start(const struct tool_request *request, int output, pid_t *pid)
{
    const char *text = request->input ? request->input : "";
    int input = memfd_create("input", MFD_CLOEXEC);
    const struct spawn_request tool = {
        request->arguments, {input, output, output}, .folder = request->folder, .needs_killing = true};
    int cause = input >= 0 && write_all(input, text, strlen(text)) && lseek(input, 0, SEEK_SET) == 0 ? spawn(&tool, pid)
                                                                                                     : errno;
    if (input >= 0)
        close(input);
    return cause;
}

/* Reads until the tool has closed its streams and exited. */
static bool attend(const struct tool_request *request, pid_t pid, int stream, struct buffer *output, int *status,
                   struct error *error)
{
    double deadline = monotonic_seconds() + request->limit_seconds;
    for (struct pollfd watch = {.fd = stream, .events = POLLIN}; watch.fd >= 0 || !waitpid(pid, status, WNOHANG);) {
        if (!interrupt_check(error))
            return false;
        if (monotonic_seconds() > deadline)
            return fail(error, "%s did not finish in %u s", request->arguments->items[0], request->limit_seconds);
        if (poll(&watch, 1, watch.fd >= 0 ? POLL_MILLISECONDS : 1) <= 0)
            continue;
        ssize_t count = TEMP_FAILURE_RETRY(read(stream, buffer_reserve(output, CHUNK_BYTES), CHUNK_BYTES));
        if (count <= 0)
            watch.fd = -1;
        else if (output->size < KEPT_BYTES)
            output->size += (size_t)count;
    }
    return true;
}

bool tool_run(const struct tool_request *request, struct buffer *output, bool *succeeded, struct error *error)
{
    int ends[2], status = 0;
    pid_t pid = 0;
    if (pipe2(ends, O_CLOEXEC) < 0)
        return fail(error, "cannot make a pipe: %s; raise the limit on open files (ulimit -n)", strerror(errno));
    int cause = start(request, ends[1], &pid);
    close(ends[1]);
    bool ran = cause ? fail(error, "cannot run %s: %s", request->arguments->items[0], strerror(cause))
                     : attend(request, pid, ends[0], output, &status, error);
    if (pid && !ran) {
        kill(-pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
    }
    close(ends[0]);
    buffer_print(output, "%s", "");
    *succeeded = ran && status == 0;
    if (ran && WIFSIGNALED(status))
        fail(error, "%s crashed (%s)", request->arguments->items[0], strsignal(WTERMSIG(status)));
    else if (ran && status)
        fail(error, "%s exited with status %d", request->arguments->items[0], WEXITSTATUS(status));
    return ran;
}

const char *temporary_folder(void)
{
    const char *wish = getenv("TMPDIR");
    return wish && *wish ? wish : "/tmp";
}

char *scratch_folder_create(struct error *error)
{
    const char *parent = temporary_folder();
    char *folder = format_text("%s/livesim-XXXXXX", parent);
    if (mkdtemp(folder))
        return folder;
    fail(error, "cannot make a folder in %s: %s; TMPDIR chooses another place", parent, strerror(errno));
    free(folder);
    return NULL;
}
