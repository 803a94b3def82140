/* Pairs of Unix sockets. Each end holds what has been sent to it. One that keeps the bounds of messages has each after
 * its size, in four bytes. */
#pragma once

#include "core/emulation/linux/syscalls/syscall.h"

/* RISC-V's values. */
enum { GUEST_STREAM = 1, GUEST_DATAGRAMS = 2, GUEST_PACKETS = 5, GUEST_SOL_SOCKET = 1 };
enum {
    GUEST_SO_REUSEADDR = 2,
    GUEST_SO_TYPE,
    GUEST_SO_ERROR,
    GUEST_SO_DONTROUTE,
    GUEST_SO_BROADCAST,
    GUEST_SO_SNDBUF,
    GUEST_SO_RCVBUF,
    GUEST_SO_KEEPALIVE,
    GUEST_SO_OOBINLINE,
    GUEST_SO_LINGER = 13,
    GUEST_SO_PEERCRED = 17,
    GUEST_SO_RCVLOWAT,
    GUEST_SO_SNDLOWAT,
    GUEST_SO_RCVTIMEO,
    GUEST_SO_SNDTIMEO,
    GUEST_SO_ACCEPTCONN = 30,
    GUEST_SO_PROTOCOL = 38,
    GUEST_SO_DOMAIN,
    GUEST_SO_RCVTIMEO_NEW = 66,
    GUEST_SO_SNDTIMEO_NEW,
};

/* SCM_MAX_FD. */
enum { MOST_PASSED_FILES = 253 };

struct transfer {
    const struct piece *pieces;
    size_t count;
    bool writes;
    /* Optional, with room for MOST_PASSED_FILES: the numbers of the files that go with the data. The caller must
     * release those that it receives. */
    uint64_t *files;
    size_t file_count;
    bool was_cut; /* a message was longer than the pieces */
};

/* The flags are those of send and recv. */
int64_t socket_transfer(struct process *process, struct file *socket, struct transfer *transfer, uint64_t flags);
unsigned socket_events(const struct process *process, const struct file *socket);
/* As FIONREAD counts them. */
uint64_t socket_readable_bytes(const struct file *socket);
/* Returns the pending error negated, or 0, and clears it. */
int64_t socket_take_error(struct file *socket);
/* For one that nothing refers to any more, and whose peer has forgotten it. */
void socket_close(struct process *process, struct file *socket);
