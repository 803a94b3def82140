/* Calls on pairs of Unix sockets. */
#include "core/emulation/linux/sockets.h"
#include "core/emulation/linux/timers.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>

static int64_t sys_socketpair(struct process *process, const uint64_t *arguments)
{
    enum { RAW = 3, LAST_TYPE = 10 };
    uint64_t flags = arguments[1] & (GUEST_O_NONBLOCK | GUEST_O_CLOEXEC), type = (uint32_t)arguments[1] & ~flags;
    if (type > LAST_TYPE)
        return -EINVAL;
    if ((int)arguments[0] != AF_UNIX)
        return (int)arguments[0] == AF_INET || (int)arguments[0] == AF_INET6 ? -EOPNOTSUPP : -EAFNOSUPPORT;
    if ((uint32_t)arguments[2] > PF_UNIX)
        return -EPROTONOSUPPORT;
    type = type == RAW ? GUEST_DATAGRAMS : type;
    if (type != GUEST_STREAM && type != GUEST_DATAGRAMS && type != GUEST_PACKETS)
        return -ESOCKTNOSUPPORT;
    struct file end = {
        .kind = FILE_SOCKET, .flags = flags | O_RDWR, .socket_type = type, .socket.creator = task_of(process)->id};
    return file_open_pair(process, end, end, arguments[3]);
}

/* No socket has a name, and one of packets passes over the address. Returns 0 or a negated errno. */
static int64_t check_address(const struct file *socket, uint64_t address, uint64_t bytes)
{
    return !address || !(uint32_t)bytes || socket->socket_type == GUEST_PACKETS ? 0
           : socket->socket_type == GUEST_STREAM                                ? -EISCONN
                                                                                : -ECONNREFUSED;
}

static int64_t move_buffer(struct process *process, struct file *socket, const uint64_t *arguments, bool writes)
{
    struct transfer transfer = {.pieces = &(struct piece){arguments[1], arguments[2]}, .count = 1, .writes = writes};
    int64_t result = writes ? check_address(socket, arguments[4], arguments[5]) : 0;
    result = result ? result : socket_transfer(process, socket, &transfer, arguments[3]);
    return !writes && result >= 0 && arguments[4] &&
                   copy_to_guest(process, arguments[5], &(uint32_t){0}, sizeof(uint32_t))
               ? -EFAULT
               : result;
}

struct message {
    uint64_t name;
    uint32_t name_bytes, padding;
    uint64_t pieces, count, control, control_bytes;
    uint32_t flags, more_padding;
};

struct control {
    uint64_t bytes; /* with these two words */
    int32_t level, type;
    int32_t descriptors[MOST_PASSED_FILES];
};

enum { CONTROL_HEAD_BYTES = offsetof(struct control, descriptors) };

static int64_t read_control(struct process *process, const struct message *message, struct transfer *transfer)
{
    struct control control;
    for (uint64_t at = 0; at + CONTROL_HEAD_BYTES <= message->control_bytes; at += round_up(control.bytes, sizeof at)) {
        if (copy_from_guest(process, &control, message->control + at, CONTROL_HEAD_BYTES))
            return -EFAULT;
        if (control.bytes < CONTROL_HEAD_BYTES || control.bytes > message->control_bytes - at)
            return -EINVAL;
        if (control.level != GUEST_SOL_SOCKET)
            continue;
        if (control.type == SCM_CREDENTIALS || process->has_older_kernel)
            return syscall_unsupported(process, "a message with credentials");
        uint64_t count = (control.bytes - CONTROL_HEAD_BYTES) / sizeof *control.descriptors;
        if (control.type != SCM_RIGHTS || transfer->file_count + count > MOST_PASSED_FILES)
            return -EINVAL;
        if (copy_from_guest(process, control.descriptors, message->control + at + CONTROL_HEAD_BYTES,
                            count * sizeof *control.descriptors))
            return -EFAULT;
        for (uint64_t i = 0; i < count; i++) {
            const struct file *file = file_of(process, (uint64_t)control.descriptors[i]);
            if (!file)
                return -EBADF;
            transfer->files[transfer->file_count++] = file_number(process, file);
        }
    }
    return 0;
}

/* Gives descriptors to as many of the files as the message has room for, and releases all. */
static void write_control(struct process *process, struct message *message, const struct transfer *transfer)
{
    struct control control = {CONTROL_HEAD_BYTES, GUEST_SOL_SOCKET, SCM_RIGHTS, {0}};
    uint64_t room = message->control ? message->control_bytes : 0;
    size_t count = 0;
    for (size_t i = 0; i < transfer->file_count; i++) {
        struct file *file = &process->files.table[transfer->files[i]];
        int64_t descriptor = control.bytes + sizeof *control.descriptors <= room
                                 ? file_duplicate(process, file, 0, message->flags & MSG_CMSG_CLOEXEC)
                                 : -1;
        if (descriptor >= 0) {
            control.descriptors[count++] = (int32_t)descriptor;
            control.bytes += sizeof *control.descriptors;
        }
        file_release(process, file);
    }
    bool is_written = count && !copy_to_guest(process, message->control, &control, control.bytes);
    message->control_bytes = is_written ? smaller(round_up(control.bytes, sizeof room), room) : 0;
    message->flags |= (is_written ? count : 0) < transfer->file_count ? MSG_CTRUNC : 0;
}

static int64_t move_message(struct process *process, struct file *socket, const uint64_t *arguments, bool writes)
{
    struct message message;
    struct piece pieces[MOST_PIECES];
    uint64_t files[MOST_PASSED_FILES];
    if (copy_from_guest(process, &message, arguments[1], sizeof message))
        return -EFAULT;
    if (message.count > MOST_PIECES)
        return -EMSGSIZE;
    if (copy_from_guest(process, pieces, message.pieces, message.count * sizeof *pieces))
        return -EFAULT;
    struct transfer transfer = {.pieces = pieces, .count = message.count, .writes = writes, .files = files};
    int64_t result = 0;
    if (writes && ((result = read_control(process, &message, &transfer)) ||
                   (result = check_address(socket, message.name, message.name_bytes))))
        return result;
    result = socket_transfer(process, socket, &transfer, arguments[2]);
    if (writes || result < 0)
        return result;
    message.name_bytes = message.name ? 0 : message.name_bytes;
    message.flags = (transfer.was_cut ? MSG_TRUNC : 0) | (arguments[2] & MSG_CMSG_CLOEXEC);
    write_control(process, &message, &transfer);
    return copy_to_guest(process, arguments[1], &message, sizeof message) ? -EFAULT : result;
}

static int64_t shut_down(struct process *process, struct file *socket, const uint64_t *arguments)
{
    struct file *peer = &process->files.table[socket->peer];
    uint32_t how = (uint32_t)arguments[1];
    if (how > SHUT_RDWR)
        return -EINVAL;
    socket->shut |= (how != SHUT_WR ? POLLIN : 0) | (how != SHUT_RD ? POLLOUT : 0);
    file_note_change(process, socket);
    if (!socket->peer || socket->socket_type == GUEST_DATAGRAMS) {
        file_note_change(process, peer);
        return 0;
    }
    peer->shut |= (how != SHUT_WR ? POLLOUT : 0) | (how != SHUT_RD ? POLLIN : 0);
    if (how == SHUT_RD)
        file_note_change(process, peer);
    else
        file_announce(process, peer, how == SHUT_WR ? POLL_IN : POLL_HUP);
    return 0;
}

/* To a buffer, whose size is at the next argument's address. That is replaced by the size of what is given, or with
 * `tells_whole` by the size of all that there is. */
static int64_t give_bytes(struct process *process, const uint64_t *arguments, const void *value, uint32_t bytes,
                          bool tells_whole)
{
    int32_t room;
    if (copy_from_guest(process, &room, arguments[1], sizeof room))
        return -EFAULT;
    if (room < 0)
        return -EINVAL;
    uint32_t given = (uint32_t)smaller((uint32_t)room, bytes);
    return copy_to_guest(process, arguments[0], value, given)
               ? -EFAULT
               : copy_to_guest(process, arguments[1], tells_whole ? &bytes : &given, sizeof bytes);
}

static int64_t give_name(struct process *process, const uint64_t *arguments)
{
    return give_bytes(process, arguments + 1, &(sa_family_t){AF_UNIX}, sizeof(sa_family_t), true);
}

/* These are kept and told again, and mean nothing to a Unix socket on Linux either. */
static bool is_switch(int option)
{
    return option == GUEST_SO_REUSEADDR || option == GUEST_SO_DONTROUTE || option == GUEST_SO_BROADCAST ||
           option == GUEST_SO_KEEPALIVE || option == GUEST_SO_OOBINLINE || option == GUEST_SO_LINGER;
}

/* NULL if the option is no time-out. */
static uint64_t *timeout_of(struct file *socket, int option)
{
    return option == GUEST_SO_RCVTIMEO || option == GUEST_SO_RCVTIMEO_NEW   ? &socket->socket.receive_timeout
           : option == GUEST_SO_SNDTIMEO || option == GUEST_SO_SNDTIMEO_NEW ? &socket->socket.send_timeout
                                                                            : NULL;
}

/* Returns a value that is not negative, or a negated errno. */
static int64_t integer_option(struct file *socket, int option)
{
    const struct socket_state *state = &socket->socket;
    switch (option) {
    case GUEST_SO_TYPE: return (int64_t)socket->socket_type;
    case GUEST_SO_ERROR: return -socket_take_error(socket);
    case GUEST_SO_SNDBUF: return (int64_t)file_capacity(socket);
    case GUEST_SO_RCVBUF: return state->receive_bytes ? (int64_t)state->receive_bytes : SOCKET_BYTES;
    case GUEST_SO_RCVLOWAT: return (int64_t)larger(state->fewest_bytes, 1);
    case GUEST_SO_SNDLOWAT: return 1;
    case GUEST_SO_ACCEPTCONN:
    case GUEST_SO_PROTOCOL: return 0;
    case GUEST_SO_DOMAIN: return AF_UNIX;
    default: return is_switch(option) ? (int64_t)(state->switches >> option & 1) : -ENOPROTOOPT;
    }
}

enum { MILLION = 1000000 };

static int64_t get_option(struct process *process, struct file *socket, const uint64_t *arguments)
{
    int option = (int)arguments[2];
    const uint64_t *timeout = timeout_of(socket, option);
    if ((int)arguments[1] != GUEST_SOL_SOCKET)
        return -EOPNOTSUPP;
    if (timeout) {
        const uint64_t time[] = {*timeout / MICROSECONDS / MILLION, *timeout / MICROSECONDS % MILLION};
        return give_bytes(process, arguments + 3, time, sizeof time, false);
    }
    if (option == GUEST_SO_PEERCRED) {
        const uint32_t credentials[] = {(uint32_t)socket->socket.creator, GUEST_UID, GUEST_UID};
        return give_bytes(process, arguments + 3, credentials, sizeof credentials, false);
    }
    int64_t value = integer_option(socket, option);
    const uint32_t words[] = {(uint32_t)value, (uint32_t)socket->socket.linger_seconds};
    return value < 0 ? value
                     : give_bytes(process, arguments + 3, words,
                                  option == GUEST_SO_LINGER ? sizeof words : sizeof *words, false);
}

/* Linux takes a negative time for one that is over at once. */
static int64_t set_timeout(struct process *process, uint64_t *timeout, uint64_t address)
{
    int64_t time[2];
    if (copy_from_guest(process, time, address, sizeof time))
        return -EFAULT;
    if (time[1] < 0 || time[1] >= MILLION)
        return -EDOM;
    *timeout = time[0] < 0 ? 1 : time[0] > UINT32_MAX ? 0 : (uint64_t)(time[0] * MILLION + time[1]) * MICROSECONDS;
    return 0;
}

/* Linux doubles the size, since it counts its own records too. */
static uint64_t buffer_bytes(int32_t wanted, uint64_t fewest)
{
    return larger(2 * smaller((uint32_t)wanted, SOCKET_BYTES), fewest);
}

static int64_t set_option(struct process *process, struct file *socket, const uint64_t *arguments)
{
    enum { SMALLEST_RECEIVE_BYTES = 2304, SMALLEST_SEND_BYTES = 4608 };
    struct socket_state *state = &socket->socket;
    int option = (int)arguments[2];
    uint64_t *timeout = timeout_of(socket, option);
    int32_t words[4] = {0}, bytes = timeout                     ? sizeof words
                                    : option == GUEST_SO_LINGER ? 2 * sizeof *words
                                                                : sizeof *words;
    if ((int)arguments[1] != GUEST_SOL_SOCKET)
        return -EOPNOTSUPP;
    if ((int)arguments[4] < bytes)
        return -EINVAL;
    if (timeout)
        return set_timeout(process, timeout, arguments[3]);
    if (copy_from_guest(process, words, arguments[3], (size_t)bytes))
        return -EFAULT;
    switch (option) {
    case GUEST_SO_SNDBUF:
        socket->capacity = buffer_bytes(words[0], SMALLEST_SEND_BYTES);
        file_note_change(process, socket);
        return 0;
    case GUEST_SO_RCVBUF: state->receive_bytes = buffer_bytes(words[0], SMALLEST_RECEIVE_BYTES); return 0;
    case GUEST_SO_RCVLOWAT: state->fewest_bytes = smaller((uint32_t)words[0], INT32_MAX); return 0;
    case GUEST_SO_LINGER: state->linger_seconds = words[0] ? (uint32_t)words[1] : state->linger_seconds; break;
    default: break;
    }
    if (!is_switch(option))
        return -ENOPROTOOPT;
    state->switches = (state->switches & ~(1UL << option)) | (uint64_t)(words[0] != 0) << option;
    return 0;
}

#define ON_SOCKET(name, result)                                                       \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments)     \
    {                                                                                 \
        struct file *socket = file_of(process, arguments[0]);                         \
        return !socket ? -EBADF : socket->kind != FILE_SOCKET ? -ENOTSOCK : (result); \
    }

ON_SOCKET(shutdown, shut_down(process, socket, arguments))
ON_SOCKET(getsockopt, get_option(process, socket, arguments))
ON_SOCKET(setsockopt, set_option(process, socket, arguments))
ON_SOCKET(getsockname, give_name(process, arguments))
ON_SOCKET(getpeername, socket->socket.is_disconnected ? -ENOTCONN : give_name(process, arguments))
ON_SOCKET(sendto, move_buffer(process, socket, arguments, true))
ON_SOCKET(recvfrom, move_buffer(process, socket, arguments, false))
ON_SOCKET(sendmsg, move_message(process, socket, arguments, true))
ON_SOCKET(recvmsg, move_message(process, socket, arguments, false))
ANSWERS(sys_socket, syscall_unsupported(process, "socket"))

const struct system_call socket_syscalls[SYSCALL_NUMBERS] = {
    [198] = OWN(sys_socket),   [199] = OWN(sys_socketpair), [204] = OWN(sys_getsockname), [205] = OWN(sys_getpeername),
    [206] = OWN(sys_sendto),   [207] = OWN(sys_recvfrom),   [208] = OWN(sys_setsockopt),  [209] = OWN(sys_getsockopt),
    [210] = OWN(sys_shutdown), [211] = OWN(sys_sendmsg),    [212] = OWN(sys_recvmsg),
};
