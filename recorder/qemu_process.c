#include "recorder/qemu_process.h"

#include "base/host.h"
#include "base/spawn.h"
#include "core/emulation/linux/executable.h"
#include "recorder/decoders/decoder.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PIPE_BYTES = 1 << 20, READ_BYTES = 256 << 10, POLL_MILLISECONDS = 20 };

/* The processors have what the decoders know. Without `erms`, the C library does not copy long strings a byte at a
 * time, which QEMU does slowly. */
static const struct user_mode {
    const char *command, *processor, *sysroot;
} user_modes[ISAS] = {
    [ISA_RISCV] = {"qemu-riscv64", "rv64", NULL},
    [ISA_X86_64] = {"qemu-x86_64", "max,erms=off", "/usr/x86_64-linux-gnu"},
    [ISA_AARCH64] = {"qemu-aarch64", "max,sve=off,pauth=off", "/usr/aarch64-linux-gnu"},
};

bool is_qemu_system(const char *command)
{
    return starts_with(basename(command), "qemu-system-");
}

static const char *package_of(const char *command)
{
    return !is_qemu_system(command) ? "qemu-user" : strstr(command, "x86") ? "qemu-system-x86" : "qemu-system-misc";
}

/* QEMU's options write a comma twice. */
static void add_plugin(struct words *command, const struct qemu_process *qemu, bool follows_markers)
{
    struct words parts = {0};
    char *path = recorder_module_path("qemu");
    words_split(&parts, path, ',');
    char *escaped = words_join(&parts, ",,");
    words_add(command, "-plugin");
    words_print(command, "%s,pipe=/proc/%d/fd/%d,markers=%s", escaped, getpid(), qemu->pipe[1],
                follows_markers ? "on" : "off");
    free(escaped);
    free(path);
    words_free(&parts);
}

/* With -icount the guest's clock counts instructions, so that a slow recording brings no more interrupts. */
static void add_system(struct words *command, const struct words *given)
{
    for (size_t i = 1; i < given->count; i++)
        words_add(command, given->items[i]);
    if (!words_contain(given, "-icount") && !words_contain(given, "--icount"))
        words_split(command, "-icount shift=0", ' ');
}

static bool has_variable(const struct words *environment, const char *prefix)
{
    for (size_t i = 0; i < environment->count; i++)
        if (starts_with(environment->items[i], prefix))
            return true;
    return false;
}

static bool add_program(struct words *command, const struct program *program, const struct executable *executable,
                        struct error *error)
{
    const struct user_mode *mode = &user_modes[executable->isa];
    const char *linker = executable->linker_path,
               *sysroot = program->sysroot || !linker || file_exists(linker) ? program->sysroot : mode->sysroot;
    char *inside = format_text("%s%s", sysroot ? sysroot : "", linker ? linker : "/");
    bool can_link = !linker || file_exists(inside) || file_exists(linker);
    free(inside);
    if (!can_link)
        return reject(error,
                      "%s: it is linked dynamically, and there is no %s under %s; name a folder that has it with "
                      "--sysroot, or link with -static",
                      program->arguments.items[0], linker, sysroot);
    if (!has_variable(&program->environment, "QEMU_CPU="))
        words_add_all(command, &(struct words){(char *[]){"-cpu", (char *)mode->processor}, 2});
    if (sysroot)
        words_add_all(command, &(struct words){(char *[]){"-L", (char *)sysroot}, 2});
    if (program->stack_bytes) {
        words_add(command, "-s");
        words_print(command, "%lu", program->stack_bytes);
    }
    words_add_all(command,
                  &(struct words){(char *[]){"-seed", "1", "-0", *program->arguments.items, program->path}, 5});
    for (size_t i = 1; i < program->arguments.count; i++)
        words_add(command, program->arguments.items[i]);
    return true;
}

static bool launch(struct qemu_process *qemu, const struct words *command, const struct qemu_request *request,
                   struct error *error)
{
    const struct program *program = request->program;
    const char *input = program ? program->input : NULL;
    struct spawn_request wish = {command,
                                 {request->streams[0], request->streams[1], request->streams[2]},
                                 .environment = program ? &program->environment : NULL,
                                 .folder = program ? program->folder : NULL,
                                 .uses_terminal = true};
    if (input && (wish.streams[0] = open(input, O_RDONLY | O_CLOEXEC)) < 0)
        return reject(error, "%s: %s", input, strerror(errno));
    int cause = spawn(&wish, &qemu->pid);
    if (input)
        close(wish.streams[0]);
    return !cause || fail(error, "cannot start %s: %s", qemu->name, strerror(cause));
}

bool qemu_start(struct qemu_process *qemu, const struct qemu_request *request, struct error *error)
{
    struct executable executable = {0};
    struct words command = {0};
    if (request->program && !executable_parse(&request->program->image, &executable, error))
        return false;
    const char *name = request->system ? *request->system->items : user_modes[executable.isa].command;
    char *path = find_on_path(name);
    if (!path)
        return reject(error, "%s is needed for this, and is not there; on Debian, install %s", name, package_of(name));
    APPEND(command.items, command.count, path);
    bool sound = pipe2(qemu->pipe, O_CLOEXEC) == 0 || fail(error, "cannot make a pipe: %s", strerror(errno));
    if (sound) {
        qemu->name = copy_text(name);
        fcntl(qemu->pipe[0], F_SETPIPE_SZ, PIPE_BYTES);
        fcntl(qemu->pipe[0], F_SETFL, O_NONBLOCK);
        add_plugin(&command, qemu, request->follows_markers);
    }
    if (request->system)
        add_system(&command, request->system);
    sound = sound && (!request->program || add_program(&command, request->program, &executable, error)) &&
            launch(qemu, &command, request, error);
    words_free(&command);
    return sound;
}

static bool has_frame(const struct qemu_process *qemu)
{
    size_t left = qemu->received.size - qemu->taken_bytes;
    return left >= sizeof(struct frame) &&
           left - sizeof(struct frame) >= ((const struct frame *)(qemu->received.data + qemu->taken_bytes))->bytes;
}

/* The pipe stays open for writing here, since QEMU opens it late. So its end shows in no other way. */
static bool receive_more(struct qemu_process *qemu, bool *has_ended, struct error *error)
{
    struct buffer *received = &qemu->received;
    if (qemu->taken_bytes)
        memmove(received->data, received->data + qemu->taken_bytes, received->size -= qemu->taken_bytes);
    qemu->taken_bytes = 0;
    ssize_t count = read(qemu->pipe[0], buffer_reserve(received, READ_BYTES), READ_BYTES);
    received->size += count > 0 ? (size_t)count : 0;
    *has_ended = count <= 0 && !qemu->pid;
    if (count <= 0 && qemu->pid &&
        poll(&(struct pollfd){.fd = qemu->pipe[0], .events = POLLIN}, 1, POLL_MILLISECONDS) <= 0 &&
        waitpid(qemu->pid, &qemu->status, WNOHANG) == qemu->pid)
        qemu->pid = 0;
    return interrupt_check(error) &&
           (received->size <= MOST_FRAME_BYTES + READ_BYTES || fail(error, "%s sent what makes no sense", qemu->name));
}

bool qemu_receive(struct qemu_process *qemu, const struct frame **frame, struct reader *content, struct error *error)
{
    *frame = NULL;
    for (bool has_ended = false; !has_frame(qemu);)
        if (!receive_more(qemu, &has_ended, error) || has_ended)
            return has_ended && !interrupt_requested();
    *frame = (const struct frame *)(qemu->received.data + qemu->taken_bytes);
    *content = reader_of(*frame + 1, (*frame)->bytes);
    qemu->taken_bytes += sizeof **frame + round_up((*frame)->bytes, sizeof(uint64_t));
    return true;
}

bool qemu_wait(struct qemu_process *qemu, struct error *error)
{
    for (bool has_ended = false; !has_ended; qemu->taken_bytes = qemu->received.size)
        if (!receive_more(qemu, &has_ended, error))
            return false;
    return true;
}

/* A system gets to write back its disks and restore the terminal. A program could catch any other signal. */
void qemu_close(struct qemu_process *qemu)
{
    if (qemu->pid)
        kill(qemu->pid, is_qemu_system(qemu->name) ? SIGTERM : SIGKILL);
    if (qemu->name) {
        close(qemu->pipe[0]);
        close(qemu->pipe[1]);
    }
    if (qemu->pid)
        TEMP_FAILURE_RETRY(waitpid(qemu->pid, NULL, 0));
    buffer_free(&qemu->received);
    free(qemu->name);
    *qemu = (struct qemu_process){0};
}

bool qemu_reject_version(const struct qemu_process *qemu, const struct hello *hello, struct error *error)
{
    if (hello)
        reject(error, "%s has version %u of the interface for plugins", qemu->name, hello->interface);
    else
        reject(error,
               "%s ended before it loaded the recorder; unless it gave another reason, it lacks plugins or is of "
               "another version",
               qemu->name);
    error_append(error, "; LiveSim needs QEMU 6.0 to 8.2 with plugins, such as Debian 12's %s", package_of(qemu->name));
    return false;
}
