/* Dispatch, waiting, and the way to the host. */
#include "core/emulation/linux/syscalls/syscall.h"

#include "base/hash.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/linux/signals.h"

#include <limits.h>
#include <string.h>
#include <sys/resource.h>

int64_t copy_from_guest(struct process *process, void *to, uint64_t address, size_t bytes)
{
    const uint8_t *from = address_space_range(space_of(process), guest_pointer(process, address), bytes, ACCESS_READ);
    if (!from)
        return -EFAULT;
    memcpy(to, from, bytes);
    return 0;
}

int64_t copy_to_guest(struct process *process, uint64_t address, const void *from, size_t bytes)
{
    address = guest_pointer(process, address);
    uint8_t *to = address_space_range(space_of(process), address, bytes, ACCESS_WRITE);
    if (!to)
        return -EFAULT;
    if (bytes)
        memcpy(to, from, bytes);
    wrote_to_guest(process, address, bytes);
    return 0;
}

void wrote_to_guest(struct process *process, uint64_t address, size_t bytes)
{
    process->files.answered_bytes = bytes;
    sharing_write(process, address, bytes);
    address_space_changed(space_of(process), address, bytes);
}

int64_t random_to_guest(struct process *process, uint64_t address, uint64_t bytes)
{
    uint8_t *to = address_space_range(space_of(process), address, bytes, ACCESS_WRITE);
    if (!to)
        return -EFAULT;
    for (uint64_t i = 0; i < bytes; i++)
        to[i] = (uint8_t)random_next(&task_of(process)->random);
    wrote_to_guest(process, address, bytes);
    return (int64_t)bytes;
}

const char *text_in_guest(struct process *process, uint64_t address, uint64_t most_bytes, int64_t *problem)
{
    address = guest_pointer(process, address);
    *problem = -ENAMETOOLONG;
    for (uint64_t length = 0; length < most_bytes; length++) {
        const uint8_t *character = address_space_range(space_of(process), address + length, 1, ACCESS_READ);
        if (!character || !*character) {
            *problem = character ? 0 : -EFAULT;
            return character ? (const char *)character - length : NULL;
        }
    }
    return NULL;
}

const char *path_in_guest(struct process *process, uint64_t address, int64_t *problem)
{
    return text_in_guest(process, address, PATH_MAX, problem);
}

static uint64_t question_key(struct process *process, const char *shape, const uint64_t *arguments)
{
    uint64_t words[8] = {process->thread->cpu.x[REGISTER_A7], hash_bytes(shape, strlen(shape)).low};
    for (size_t i = 0; shape[i]; i++) {
        int64_t problem;
        const char *path = shape[i] == 'p' ? path_in_guest(process, arguments[i], &problem) : NULL;
        const struct file *file = shape[i] == 'd' ? file_of(process, arguments[i]) : NULL;
        words[2 + i] = path              ? hash_bytes(path, strlen(path)).low
                       : file            ? file->identity
                       : shape[i] == 'n' ? arguments[i]
                                         : 0;
    }
    return hash_bytes(words, sizeof words).low + task_of(process)->lineage;
}

static int64_t lack_answer(struct process *process)
{
    struct journal *journal = &process->journal;
    journal->ran_out = journal->partial;
    process_abort(process, 0, "%s",
                  journal->reordered
                      ? "with its threads in this order, it asks of a file what the recorded run did not;"
                        " give the program itself as the target, and not a workload. It is"
                      : "the replay left the path that the first run took");
    return -EIO;
}

int64_t syscall_ask_bytes(struct process *process, bytes_handler *handler, const char *shape, const uint64_t *arguments,
                          struct buffer *bytes)
{
    uint64_t key = question_key(process, shape, arguments);
    struct journal_answer answer = {0};
    task_meet_host(process);
    if (!process->journal.replaying) {
        answer.result = handler(process, arguments, bytes);
        journal_record(&process->journal, key, answer.result, bytes->data, bytes->size);
        return answer.result;
    }
    if (!journal_recall(&process->journal, key, true, &answer))
        return lack_answer(process);
    buffer_put_bytes(bytes, answer.bytes.at, reader_left(&answer.bytes));
    return answer.result;
}

int64_t syscall_ask(struct process *process, syscall_handler *handler, const char *shape, const uint64_t *arguments)
{
    struct journal *journal = &process->journal;
    task_meet_host(process);
    if (!journal->replaying && !journal->written)
        return handler(process, arguments);
    const char *output = strpbrk(shape, "oO");
    uint64_t key = question_key(process, shape, arguments), address = output ? arguments[output - shape] : 0;
    struct journal_answer answer = {0};
    if (!journal->replaying) {
        process->files.answered_bytes = 0;
        answer.result = handler(process, arguments);
        size_t bytes = process->files.answered_bytes;
        journal_record(journal, key, answer.result, space_of(process)->base + (bytes ? address : 0), bytes);
        return answer.result;
    }
    if (journal_recall(journal, key, !strchr(shape, 'O'), &answer)) {
        size_t bytes = reader_left(&answer.bytes);
        return bytes && copy_to_guest(process, address, answer.bytes.at, bytes) ? -EFAULT : answer.result;
    }
    return journal->reordered && strchr(shape, 'i') ? 0 : lack_answer(process);
}

int64_t syscall_unsupported(struct process *process, const char *what)
{
    uint64_t number = process->thread->cpu.x[REGISTER_A7];
    for (size_t i = 0; i < process->warned_count; i++)
        if (process->warned_calls[i] == number)
            return -ENOSYS;
    APPEND(process->warned_calls, process->warned_count, number);
    if (!process->journal.replaying)
        warning("%s: system call %lu (%s) is not supported, and returns ENOSYS",
                memory_of(process)->program.arguments.items[0], number, what);
    return -ENOSYS;
}

/* No call returns this. */
enum { STILL_WAITING = -512 };

int64_t syscall_wait(struct process *process, struct wait wait)
{
    struct thread *thread = process->thread;
    if (thread->wait.kind)
        wait.deadline = thread->wait.deadline;
    if (wait.deadline <= process->now)
        return wait.timeout_result;
    if (signals_interrupt(process))
        return -EINTR;
    thread->wait = wait;
    return STILL_WAITING;
}

static int64_t dispatch(struct process *process)
{
    static const struct system_call *const tables[] = {
        thread_syscalls, transfer_syscalls, time_syscalls,    memory_syscalls, file_syscalls, path_syscalls,
        signal_syscalls, event_syscalls,    process_syscalls, limit_syscalls,  task_syscalls, exec_syscalls,
        socket_syscalls, hart_syscalls,     setting_syscalls, advice_syscalls};
    const uint64_t *registers = process->thread->cpu.x;
    uint64_t arguments[REGISTER_A7 - REGISTER_A0];
    for (size_t i = 0; i < COUNT_OF(arguments); i++)
        arguments[i] = guest_pointer(process, registers[REGISTER_A0 + i]);
    int64_t answer;
    if (process->has_older_kernel && older_kernel_answer(process, registers[REGISTER_A7], arguments, &answer))
        return answer;
    for (size_t i = 0; i < COUNT_OF(tables) && registers[REGISTER_A7] < SYSCALL_NUMBERS; i++) {
        const struct system_call *call = &tables[i][registers[REGISTER_A7]];
        if (call->handler)
            return call->shape ? syscall_ask(process, call->handler, call->shape, arguments)
                               : call->handler(process, arguments);
    }
    return syscall_unsupported(process, "unknown");
}

void syscall_finish(struct thread *thread, int64_t result)
{
    thread->cpu.x[REGISTER_A0] = (uint64_t)result;
    thread->written_bytes = 0;
    /* The handler that interrupted it must run under the borrowed mask. */
    if (thread->has_saved_signals && result != -EINTR) {
        thread->blocked_signals = thread->saved_signals;
        thread->has_saved_signals = false;
    }
}

void syscall_run(struct process *process)
{
    enum { SIGRETURN = 139 };
    struct thread *thread = process->thread;
    uint64_t call = thread->cpu.x[REGISTER_A7];
    thread->cpu.reservation = 0;
    int64_t result = dispatch(process);
    if (thread == process->ended_thread)
        return;
    if (result == -EFBIG && call != SIGRETURN && task_limit(process, task_of(process), RLIMIT_FSIZE) != UINT64_MAX)
        signal_failure(process, SIGXFSZ);
    task_of(process)->latest_call = thread->cpu.x[REGISTER_A7];
    task_of(process)->call_count++;
    if (thread->wait.kind)
        thread_suspend(process);
    else
        syscall_finish(thread, result);
}

void syscall_retry(struct process *process, struct thread *thread)
{
    if (thread->task->is_stopped)
        return;
    struct thread *caller = thread_take_in_hand(process, thread);
    bool only_times_out = thread->wait.kind == WAIT_TIME || thread->wait.kind == WAIT_FUTEX;
    int64_t result = only_times_out ? thread->wait.timeout_result : dispatch(process);
    if (result != STILL_WAITING)
        thread_wake(process, thread, result);
    thread_take_in_hand(process, caller);
}
