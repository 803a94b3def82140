/* Calls that make pipes and events, and wait for several files at once. */
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

static const uint64_t creation_flags = GUEST_O_NONBLOCK | GUEST_O_CLOEXEC;

static int64_t sys_pipe2(struct process *process, const uint64_t *arguments)
{
    uint64_t flags = (uint32_t)arguments[1];
    if (flags & ~creation_flags)
        return -EINVAL;
    return file_open_pair(process, (struct file){.kind = FILE_PIPE_READER, .flags = flags | O_RDONLY},
                          (struct file){.kind = FILE_PIPE_WRITER, .flags = flags | O_WRONLY}, arguments[0]);
}

static int64_t sys_eventfd2(struct process *process, const uint64_t *arguments)
{
    if ((uint32_t)arguments[1] & ~(creation_flags | EFD_SEMAPHORE))
        return -EINVAL;
    return file_open(process, (struct file){.kind = FILE_EVENT,
                                            .flags = (arguments[1] & creation_flags) | O_RDWR,
                                            .position = (uint32_t)arguments[0],
                                            .is_semaphore = arguments[1] & EFD_SEMAPHORE});
}

static int64_t sys_epoll_create1(struct process *process, const uint64_t *arguments)
{
    if ((uint32_t)arguments[0] & ~(uint32_t)GUEST_O_CLOEXEC)
        return -EINVAL;
    return file_open(process, (struct file){.kind = FILE_EPOLL, .flags = (arguments[0] & GUEST_O_CLOEXEC) | O_RDWR});
}

/* Unlike the host's, it is not packed. */
struct guest_event {
    uint32_t events, padding;
    uint64_t data;
};

static int64_t sys_epoll_ctl(struct process *process, const uint64_t *arguments)
{
    struct file *epoll = file_of(process, arguments[0]), *file = file_of(process, arguments[2]);
    struct guest_event event = {0};
    int operation = (int)arguments[1];
    if (operation != EPOLL_CTL_DEL && copy_from_guest(process, &event, arguments[3], sizeof event))
        return -EFAULT;
    if (!epoll || !file)
        return -EBADF;
    if (file->inode || file->kind == FILE_TEXT)
        return -EPERM;
    if (epoll->kind != FILE_EPOLL || epoll == file || operation < EPOLL_CTL_ADD || operation > EPOLL_CTL_MOD)
        return -EINVAL;
    const uint32_t with_exclusive = EPOLLIN | EPOLLOUT | EPOLLERR | EPOLLHUP | EPOLLWAKEUP | EPOLLET | EPOLLEXCLUSIVE;
    if (event.events & EPOLLEXCLUSIVE && (operation == EPOLL_CTL_MOD || event.events & ~with_exclusive))
        return -EINVAL;
    if (file->kind == FILE_EPOLL)
        return syscall_unsupported(process, "an epoll within another");
    struct interest wanted = {(uint32_t)arguments[2], file_number(process, file), event.events | POLLERR | POLLHUP,
                              event.data, 0};
    wanted.reported_changes = interest_changes(process, &wanted) - 1;
    size_t place = 0;
    while (place < epoll->interest_count &&
           (epoll->interests[place].descriptor != wanted.descriptor || epoll->interests[place].file != wanted.file))
        place++;
    if ((place < epoll->interest_count) == (operation == EPOLL_CTL_ADD))
        return operation == EPOLL_CTL_ADD ? -EEXIST : -ENOENT;
    if (operation == EPOLL_CTL_MOD && epoll->interests[place].events & EPOLLEXCLUSIVE)
        return -EINVAL;
    if (operation == EPOLL_CTL_ADD)
        APPEND(epoll->interests, epoll->interest_count, wanted);
    else
        epoll->interests[place] = operation == EPOLL_CTL_MOD ? wanted : epoll->interests[--epoll->interest_count];
    file_note_change(process, epoll);
    return 0;
}

/* Unlike an epoll, poll and select see a signal even if they have no time to wait. */
static int64_t wait_for_files(struct process *process, uint64_t deadline, uint64_t timeout_address)
{
    return signals_interrupt(process)
               ? -EINTR
               : syscall_wait(process,
                              (struct wait){.kind = WAIT_FILES, .deadline = deadline, .address = timeout_address});
}

static int64_t gather_events(struct process *process, const uint64_t *arguments, uint64_t deadline)
{
    struct file *epoll = file_of(process, arguments[0]);
    int64_t count = 0, problem = syscall_borrow_mask(process, arguments[4], arguments[5]);
    if (problem)
        return problem;
    if (!epoll || epoll->kind != FILE_EPOLL || (int)arguments[2] <= 0)
        return epoll ? -EINVAL : -EBADF;
    /* Each call starts where the last left off, so that a short list starves none. */
    for (size_t i = 0, first = epoll->position; i < epoll->interest_count && count < (int)arguments[2]; i++) {
        size_t place = (first + i) % epoll->interest_count;
        struct interest *interest = &epoll->interests[place];
        struct guest_event event = {.events = interest_events(process, interest), .data = interest->data};
        if (!event.events)
            continue;
        if (copy_to_guest(process, arguments[1] + (uint64_t)count++ * sizeof event, &event, sizeof event))
            return -EFAULT;
        interest->reported_changes = interest_changes(process, interest);
        interest->events = interest->events & EPOLLONESHOT ? 0 : interest->events;
        epoll->position = count == (int)arguments[2] ? place + 1 : 0;
    }
    return count ? count
                 : syscall_wait(process, (struct wait){.kind = WAIT_FILES, .deadline = deadline, .ends_on_stop = true});
}

static int64_t sys_epoll_pwait(struct process *process, const uint64_t *arguments)
{
    int milliseconds = (int)arguments[3];
    return gather_events(process, arguments,
                         time_after(process, milliseconds < 0 ? NEVER : (uint64_t)milliseconds * 1000000));
}

static int64_t sys_epoll_pwait2(struct process *process, const uint64_t *arguments)
{
    uint64_t deadline;
    int64_t problem = time_read_deadline(process, arguments[3], RELATIVE_TIME, &deadline);
    return problem ? problem : gather_events(process, arguments, deadline);
}

static int64_t sys_ppoll(struct process *process, const uint64_t *arguments)
{
    struct pollfd watches[GUEST_DESCRIPTORS];
    uint64_t count = (uint32_t)arguments[1], deadline;
    int64_t ready = 0, problem = time_read_deadline(process, arguments[2], RELATIVE_TIME, &deadline);
    time_give_remainder(process, &process->thread->wait);
    if (problem || (problem = syscall_borrow_mask(process, arguments[3], arguments[4])))
        return problem;
    if (count > process_descriptor_limit(process))
        return -EINVAL;
    if (copy_from_guest(process, watches, arguments[0], count * sizeof *watches))
        return -EFAULT;
    for (struct pollfd *watch = watches; watch < watches + count; watch++) {
        const struct file *file = file_of(process, (uint64_t)watch->fd);
        unsigned wanted = (unsigned short)watch->events | POLLERR | POLLHUP;
        watch->revents = (short)(watch->fd < 0 ? 0 : file ? file_events(process, file) & wanted : POLLNVAL);
        ready += watch->revents != 0;
    }
    if (copy_to_guest(process, arguments[0], watches, count * sizeof *watches))
        return -EFAULT;
    return ready ? ready : wait_for_files(process, deadline, arguments[2]);
}

static int64_t sys_pselect6(struct process *process, const uint64_t *arguments)
{
    enum { SETS = 3 };
    static const unsigned meanings[SETS] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
    uint64_t sets[SETS][GUEST_DESCRIPTORS / 64] = {0}, deadline;
    struct piece mask = {0};
    uint64_t count = smaller((uint32_t)arguments[0], GUEST_DESCRIPTORS), bytes = round_up(count, 64) / 8;
    int64_t ready = 0, problem = time_read_deadline(process, arguments[4], RELATIVE_TIME, &deadline);
    time_give_remainder(process, &process->thread->wait);
    if (problem || (arguments[5] && (problem = copy_from_guest(process, &mask, arguments[5], sizeof mask))) ||
        (problem = syscall_borrow_mask(process, mask.address, mask.bytes)))
        return problem;
    if ((int)arguments[0] < 0)
        return -EINVAL;
    for (size_t set = 0; set < SETS; set++) {
        if (arguments[1 + set] && copy_from_guest(process, sets[set], arguments[1 + set], bytes))
            return -EFAULT;
        if (count % 64)
            sets[set][count / 64] &= (1UL << count % 64) - 1;
        for (uint64_t number = 0; number < count; number++) {
            const struct file *file = file_of(process, number);
            if (!(sets[set][number / 64] >> number % 64 & 1))
                continue;
            if (!file)
                return -EBADF;
            bool holds = file_events(process, file) & meanings[set];
            sets[set][number / 64] ^= (uint64_t)!holds << number % 64;
            ready += holds;
        }
    }
    int64_t result = ready ? ready : wait_for_files(process, deadline, arguments[4]);
    for (size_t set = 0; set < SETS && result >= 0; set++)
        if (arguments[1 + set] && copy_to_guest(process, arguments[1 + set], sets[set], bytes))
            return -EFAULT;
    return result;
}

const struct system_call event_syscalls[SYSCALL_NUMBERS] = {
    [19] = OWN(sys_eventfd2), [20] = OWN(sys_epoll_create1), [21] = OWN(sys_epoll_ctl), [22] = OWN(sys_epoll_pwait),
    [59] = OWN(sys_pipe2),    [72] = OWN(sys_pselect6),      [73] = OWN(sys_ppoll),     [441] = OWN(sys_epoll_pwait2),
};
