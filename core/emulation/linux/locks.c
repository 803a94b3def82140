#include "core/emulation/linux/locks.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool have_one_holder(const struct lock *a, const struct lock *b)
{
    return a->inode == b->inode && a->kind == b->kind && a->holder == b->holder;
}

static bool overlap(const struct lock *a, const struct lock *b)
{
    return a->start < b->end && b->start < a->end;
}

/* NULL if the lock can be had. Those of flock and those of records do not meet. */
static const struct lock *find_conflict(const struct files *files, const struct lock *wanted)
{
    const struct lock *first = NULL;
    for (size_t i = 0; i < files->lock_count; i++) {
        const struct lock *held = &files->locks[i];
        if (held->inode == wanted->inode && (held->kind == LOCK_OF_FLOCK) == (wanted->kind == LOCK_OF_FLOCK) &&
            !have_one_holder(held, wanted) && overlap(held, wanted) && (held->is_exclusive || wanted->is_exclusive) &&
            (!first || held->start < first->start))
            first = held;
    }
    return first;
}

/* Returns whether the holder had any of the range. */
static bool unlock(struct files *files, struct lock range)
{
    bool had = false;
    for (size_t i = files->lock_count; i-- > 0;) {
        struct lock before = files->locks[i], after = before;
        if (!have_one_holder(&before, &range) || !overlap(&before, &range))
            continue;
        had = files->changed = true;
        files->locks[i] = files->locks[--files->lock_count];
        before.end = range.start;
        after.start = range.end;
        if (before.start < before.end)
            APPEND(files->locks, files->lock_count, before);
        if (after.start < after.end)
            APPEND(files->locks, files->lock_count, after);
    }
    return had;
}

/* It joins those like it that it touches, as F_GETLK shows. */
static void add_lock(struct files *files, struct lock lock)
{
    struct lock joined = lock;
    for (size_t i = 0; i < files->lock_count; i++) {
        const struct lock *held = &files->locks[i];
        if (have_one_holder(held, &lock) && held->is_exclusive == lock.is_exclusive && held->start <= lock.end &&
            lock.start <= held->end) {
            joined.start = smaller(joined.start, held->start);
            joined.end = larger(joined.end, held->end);
        }
    }
    unlock(files, joined);
    APPEND(files->locks, files->lock_count, joined);
}

static struct lock whole_file(const struct process *process, const struct file *file, enum lock_kind kind)
{
    return (struct lock){
        file->inode, 0, UINT64_MAX, kind, kind == LOCK_OF_TASK ? task_of(process)->id : file_number(process, file),
        false};
}

void locks_release_of_task(struct process *process, const struct file *file)
{
    unlock(&process->files, whole_file(process, file, LOCK_OF_TASK));
}

void locks_release_of_file(struct process *process, const struct file *file)
{
    unlock(&process->files, whole_file(process, file, LOCK_OF_FILE));
    unlock(&process->files, whole_file(process, file, LOCK_OF_FLOCK));
}

/* The id of the task for whose lock a task waits, or 0. */
static uint64_t awaited_by(const struct process *process, uint64_t id)
{
    for (size_t i = 0; i < process->thread_count; i++) {
        const struct thread *thread = process->threads[i];
        if (thread->task->id == id && thread->wait.kind == WAIT_FILES && thread->wait.bits)
            return thread->wait.bits;
    }
    return 0;
}

static int64_t wait_for_lock(struct process *process, const struct lock *wanted, const struct lock *held)
{
    uint64_t awaited = wanted->kind == LOCK_OF_TASK && held->kind == LOCK_OF_TASK ? held->holder : 0;
    for (uint64_t id = awaited, steps = 0; id && steps < process->task_count; id = awaited_by(process, id), steps++)
        if (id == wanted->holder)
            return -EDEADLK;
    return syscall_wait(process,
                        (struct wait){.kind = WAIT_FILES, .deadline = NEVER, .bits = awaited, .restarts = true});
}

ANSWERS(host_flock, host_result(flock(host_descriptor(process, arguments[0]), (int)arguments[1])))

int64_t sys_flock(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    int operation = (int)arguments[1] & ~LOCK_NB;
    if (!file || !file->inode || process->has_older_kernel ||
        (operation != LOCK_SH && operation != LOCK_EX && operation != LOCK_UN))
        return syscall_ask(process, host_flock, "dn", arguments);
    struct lock wanted = whole_file(process, file, LOCK_OF_FLOCK);
    wanted.is_exclusive = operation == LOCK_EX;
    const struct lock *conflict = operation == LOCK_UN ? NULL : find_conflict(&process->files, &wanted);
    /* Linux gives up the old lock before it tries for the new one. */
    if (unlock(&process->files, wanted) && conflict)
        syscall_ask(process, host_flock, "dn", (uint64_t[]){arguments[0], LOCK_UN});
    if (conflict)
        return arguments[1] & LOCK_NB ? -EWOULDBLOCK : wait_for_lock(process, &wanted, &wanted);
    int64_t problem = syscall_ask(process, host_flock, "dn", arguments);
    if (!problem && operation != LOCK_UN)
        add_lock(&process->files, wanted);
    return problem;
}

/* To the host all record locks are those of a process, so that they never stand in each other's way there. */
static int plain_command(uint64_t command)
{
    return (int)command >= F_OFD_GETLK ? (int)command - F_OFD_GETLK + F_GETLK : (int)command;
}

static int64_t host_lock_records(struct process *process, const uint64_t *arguments)
{
    struct flock lock;
    if (copy_from_guest(process, &lock, arguments[2], sizeof lock))
        return -EFAULT;
    if (fcntl(host_descriptor(process, arguments[0]), plain_command(arguments[1]), &lock) < 0)
        return -errno;
    return plain_command(arguments[1]) == F_GETLK ? copy_to_guest(process, arguments[2], &lock, sizeof lock) : 0;
}

/* Takes a descriptor, and SEEK_CUR or SEEK_END. */
static int64_t host_origin(struct process *process, const uint64_t *arguments)
{
    int host = host_descriptor(process, arguments[0]);
    struct stat status;
    return host_result(arguments[1] == SEEK_CUR   ? lseek(host, 0, SEEK_CUR)
                       : fstat(host, &status) < 0 ? -1
                                                  : status.st_size);
}

static int64_t find_range(struct process *process, uint64_t descriptor, const struct flock *given, struct lock *lock)
{
    int64_t start = given->l_whence == SEEK_SET ? 0
                    : given->l_whence == SEEK_CUR || given->l_whence == SEEK_END
                        ? syscall_ask(process, host_origin, "dn", (uint64_t[]){descriptor, (uint64_t)given->l_whence})
                        : -EINVAL;
    if (start < 0)
        return start;
    if (__builtin_add_overflow(start, given->l_start, &start))
        return -EOVERFLOW;
    if (start < 0 || (given->l_len < 0 && start + given->l_len < 0))
        return -EINVAL;
    lock->start = (uint64_t)(given->l_len < 0 ? start + given->l_len : start);
    lock->end = !given->l_len ? UINT64_MAX : (uint64_t)start + (given->l_len < 0 ? 0 : (uint64_t)given->l_len);
    return 0;
}

int64_t lock_records(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    int command = plain_command(arguments[1]);
    struct flock given;
    if (!file->inode || process->has_older_kernel || copy_from_guest(process, &given, arguments[2], sizeof given))
        return syscall_ask(process, host_lock_records, "dno", arguments);
    struct lock wanted = whole_file(process, file, command == (int)arguments[1] ? LOCK_OF_TASK : LOCK_OF_FILE);
    wanted.is_exclusive = given.l_type == F_WRLCK;
    int64_t problem =
        wanted.kind == LOCK_OF_FILE && given.l_pid ? -EINVAL : find_range(process, arguments[0], &given, &wanted);
    if (problem)
        return problem;
    bool locks = given.l_type == F_RDLCK || given.l_type == F_WRLCK;
    const struct lock *held = locks ? find_conflict(&process->files, &wanted) : NULL;
    if (held && command == F_GETLK) {
        given.l_type = held->is_exclusive ? F_WRLCK : F_RDLCK;
        given.l_whence = SEEK_SET;
        given.l_start = (off_t)held->start;
        given.l_len = held->end == UINT64_MAX ? 0 : (off_t)(held->end - held->start);
        given.l_pid = held->kind == LOCK_OF_TASK ? (pid_t)held->holder : -1;
        return copy_to_guest(process, arguments[2], &given, sizeof given);
    }
    if (held && (file->flags & GUEST_O_ACCESS) != (wanted.is_exclusive ? O_RDONLY : O_WRONLY))
        return command == F_SETLK ? -EAGAIN : wait_for_lock(process, &wanted, held);
    if ((problem = syscall_ask(process, host_lock_records, "dno", arguments)) || command == F_GETLK)
        return problem;
    if (locks)
        add_lock(&process->files, wanted);
    else
        unlock(&process->files, wanted);
    return 0;
}
