#include "core/emulation/linux/sockets.h"

#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/timers.h"

#include <poll.h>
#include <string.h>
#include <sys/socket.h>

/* An end of datagrams is not told that the other has gone. */
static bool has_lost_peer(const struct file *socket)
{
    return !socket->peer && socket->socket_type != GUEST_DATAGRAMS;
}

static bool hears_no_more(const struct file *socket)
{
    return socket->shut & POLLIN || has_lost_peer(socket);
}

static bool has_room(const struct process *process, const struct file *socket)
{
    return file_held_bytes(&process->files.table[socket->peer]) <= file_capacity(socket) / 4;
}

unsigned socket_events(const struct process *process, const struct file *socket)
{
    bool is_mute = socket->shut & POLLOUT || has_lost_peer(socket);
    return (file_held_bytes(socket) ? POLLIN : 0) | (hears_no_more(socket) ? POLLIN | POLLRDHUP : 0) |
           (has_room(process, socket) ? POLLOUT : 0) | (hears_no_more(socket) && is_mute ? POLLHUP : 0) |
           (socket->socket.error ? POLLERR : 0);
}

/* Of the message that begins so far after the next byte to be read, or of all that a stream holds. */
static uint64_t message_bytes(const struct file *socket, uint64_t distance)
{
    uint32_t bytes;
    uint64_t held = file_held_bytes(socket) - distance;
    if (socket->socket_type == GUEST_STREAM || held < sizeof bytes)
        return held;
    memcpy(&bytes, socket->data.data + socket->position + distance, sizeof bytes);
    return smaller(bytes, held - sizeof bytes);
}

uint64_t socket_readable_bytes(const struct file *socket)
{
    if (socket->socket_type != GUEST_PACKETS)
        return message_bytes(socket, 0);
    uint64_t total = 0;
    for (uint64_t heads = 0; total + heads < file_held_bytes(socket); heads += sizeof(uint32_t))
        total += message_bytes(socket, total + heads);
    return total;
}

int64_t socket_take_error(struct file *socket)
{
    uint64_t error = socket->socket.error;
    socket->socket.error = 0;
    return -(int64_t)error;
}

/* Takes bytes out of a socket, with the files that came with them. */
static void consume(struct process *process, struct file *socket, uint64_t bytes)
{
    struct socket_state *state = &socket->socket;
    size_t kept = 0;
    socket->position += bytes;
    for (size_t i = 0; i < state->passed_count; i++) {
        struct passed_file passed = state->passed[i];
        if (passed.distance < bytes) {
            file_release(process, &process->files.table[passed.file]);
            continue;
        }
        passed.distance -= bytes;
        state->passed[kept++] = passed;
    }
    state->passed_count = kept;
}

void socket_close(struct process *process, struct file *socket)
{
    struct file *peer = &process->files.table[socket->peer];
    if (socket->peer && socket->socket_type != GUEST_DATAGRAMS) {
        peer->socket.error = file_held_bytes(socket) ? ECONNRESET : 0;
        file_announce(process, peer, POLL_HUP);
    } else {
        file_note_change(process, peer);
    }
    consume(process, socket, file_held_bytes(socket));
}

/* Between a buffer and the pieces, from `skipped` bytes into those. */
static void copy_pieces(struct process *process, const struct transfer *transfer, uint64_t skipped, uint8_t *data,
                        uint64_t bytes)
{
    for (const struct piece *piece = transfer->pieces; bytes; piece++) {
        uint64_t passed = smaller(skipped, piece->bytes), step = smaller(piece->bytes - passed, bytes);
        if (transfer->writes)
            copy_from_guest(process, data, piece->address + passed, step);
        else
            copy_to_guest(process, piece->address + passed, data, step);
        skipped -= passed;
        data += step;
        bytes -= step;
    }
}

static int64_t wait_for_peer(struct process *process, const struct file *socket, uint64_t timeout, uint64_t flags,
                             uint64_t done)
{
    int64_t result = done ? (int64_t)done : -EAGAIN;
    if (socket->flags & GUEST_O_NONBLOCK || flags & MSG_DONTWAIT)
        return result;
    process->thread->written_bytes = done;
    return syscall_wait(process, (struct wait){.kind = WAIT_FILES,
                                               .deadline = timeout ? time_after(process, timeout) : NEVER,
                                               .timeout_result = result,
                                               .restarts = !timeout,
                                               .ends_on_stop = timeout});
}

/* Returns 0 if a socket may send, or else a negated errno. */
static int64_t check_sender(struct process *process, struct file *socket, uint64_t total)
{
    /* Linux keeps so much of the buffer for its own use. */
    enum { OVERHEAD_BYTES = 32 };
    bool is_stream = socket->socket_type == GUEST_STREAM;
    if (socket->socket.error && (!is_stream || process->thread->wait.kind))
        return socket_take_error(socket);
    if (socket->socket.is_disconnected)
        return -ENOTCONN;
    if (!is_stream && total + OVERHEAD_BYTES > file_capacity(socket))
        return -EMSGSIZE;
    if (has_lost_peer(socket) || socket->shut & POLLOUT ||
        (process->files.table[socket->peer].shut & POLLIN && (total || !is_stream)))
        return -EPIPE;
    if (socket->peer)
        return 0;
    socket->socket.is_disconnected = true;
    consume(process, socket, file_held_bytes(socket));
    return -ECONNREFUSED;
}

static int64_t send_pieces(struct process *process, struct file *socket, struct transfer *transfer, uint64_t total,
                           uint64_t flags)
{
    struct file *peer = &process->files.table[socket->peer];
    uint64_t done = process->thread->written_bytes, held = file_held_bytes(peer),
             room = file_capacity(socket) - smaller(held, file_capacity(socket));
    bool is_stream = socket->socket_type == GUEST_STREAM;
    int64_t problem = check_sender(process, socket, total);
    if (problem == -EPIPE && is_stream && !done && !(flags & MSG_NOSIGNAL))
        signal_failure(process, SIGPIPE);
    if (problem || (is_stream && !total))
        return done ? (int64_t)done : problem;
    if (room) {
        uint32_t bytes = (uint32_t)(is_stream ? smaller(total - smaller(done, total), room) : total);
        for (size_t i = 0; !done && i < transfer->file_count; i++) {
            process->files.table[transfer->files[i]].references++;
            APPEND(peer->socket.passed, peer->socket.passed_count,
                   (struct passed_file){transfer->files[i], held, bytes});
        }
        file_drop_what_is_read(peer);
        if (!is_stream)
            buffer_put_bytes(&peer->data, &bytes, sizeof bytes);
        copy_pieces(process, transfer, done, buffer_reserve(&peer->data, bytes + 1UL), bytes);
        peer->data.size += bytes;
        file_announce(process, peer, POLL_IN);
        if ((done += bytes) >= total)
            return (int64_t)total;
    }
    socket->socket.has_refused_data = true;
    return wait_for_peer(process, socket, socket->socket.send_timeout, flags, done);
}

/* Gives a transfer the files of the first message that has any, if it begins within so many bytes. Returns how many
 * bytes may be read of a stream, which ends with that message. */
static uint64_t receive_files(struct process *process, const struct file *socket, struct transfer *transfer,
                              uint64_t bytes)
{
    const struct passed_file *passed = socket->socket.passed;
    if (!socket->socket.passed_count || passed->distance >= bytes)
        return bytes;
    for (size_t i = 0;
         i < smaller(socket->socket.passed_count, MOST_PASSED_FILES) && passed[i].distance == passed->distance; i++) {
        if (transfer->files)
            process->files.table[transfer->files[i] = passed[i].file].references++;
        transfer->file_count++;
    }
    return smaller(bytes, passed->distance + passed->message_bytes);
}

static void make_room(struct process *process, struct file *socket, uint64_t bytes)
{
    consume(process, socket, bytes);
    struct file *peer = &process->files.table[socket->peer];
    file_note_room(process, peer);
    if (has_room(process, peer) && peer->socket.has_refused_data) {
        peer->socket.has_refused_data = false;
        file_tell_owner(process, peer, POLL_OUT);
    }
}

static int64_t receive_message(struct process *process, struct file *socket, struct transfer *transfer, uint64_t total,
                               uint64_t flags)
{
    const uint64_t head = sizeof(uint32_t), size = message_bytes(socket, 0);
    bool never_waits = socket->flags & GUEST_O_NONBLOCK || flags & MSG_DONTWAIT;
    if (socket->socket.error)
        return socket_take_error(socket);
    if (file_held_bytes(socket) < head)
        return hears_no_more(socket) && !(never_waits && socket->socket_type == GUEST_DATAGRAMS)
                   ? 0
                   : wait_for_peer(process, socket, socket->socket.receive_timeout, flags, 0);
    receive_files(process, socket, transfer, head);
    copy_pieces(process, transfer, 0, socket->data.data + socket->position + head, smaller(size, total));
    transfer->was_cut = size > total;
    if (!(flags & MSG_PEEK))
        make_room(process, socket, head + size);
    return (int64_t)(flags & MSG_TRUNC ? size : smaller(size, total));
}

static int64_t receive_stream(struct process *process, struct file *socket, struct transfer *transfer, uint64_t total,
                              uint64_t flags)
{
    uint64_t done = smaller(process->thread->written_bytes, total), held = file_held_bytes(socket),
             enough = larger(flags & MSG_WAITALL ? total : smaller(socket->socket.fewest_bytes, total), 1);
    if (held) {
        uint64_t bytes = receive_files(process, socket, transfer, smaller(held, total - done));
        copy_pieces(process, transfer, done, socket->data.data + socket->position, bytes);
        done += bytes;
        if (!(flags & MSG_PEEK))
            make_room(process, socket, bytes);
        if (done >= smaller(enough, total) || flags & MSG_PEEK || transfer->file_count)
            return (int64_t)done;
    }
    int64_t problem = socket_take_error(socket);
    if (problem || hears_no_more(socket))
        return done ? (int64_t)done : problem;
    return wait_for_peer(process, socket, socket->socket.receive_timeout, flags, done);
}

int64_t socket_transfer(struct process *process, struct file *socket, struct transfer *transfer, uint64_t flags)
{
    uint64_t total = 0;
    if (flags & MSG_OOB)
        return -EOPNOTSUPP;
    for (const struct piece *piece = transfer->pieces; piece < transfer->pieces + transfer->count;
         total += piece++->bytes)
        if (!address_space_allows(space_of(process), guest_pointer(process, piece->address), piece->bytes,
                                  transfer->writes ? ACCESS_READ : ACCESS_WRITE))
            return -EFAULT;
    return (transfer->writes                      ? send_pieces
            : socket->socket_type == GUEST_STREAM ? receive_stream
                                                  : receive_message)(process, socket, transfer, total, flags);
}
