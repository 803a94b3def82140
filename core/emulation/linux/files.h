/* A guest's open files. It has descriptor numbers of its own, so it cannot reach those of the simulator. Only a file of
 * the host lies outside the process; pipes and the like are here, so that a thread can wait for them in simulated
 * time. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "core/emulation/linux/thread.h"

enum {
    GUEST_DESCRIPTORS = 1024,
    GUEST_FILES = 8 * GUEST_DESCRIPTORS,
    PIPE_BYTES = 65536,
    SOCKET_BYTES = 212992,
    LARGEST_PIPE_BYTES = 1 << 20
};

/* RISC-V's values. */
enum {
    GUEST_O_ACCESS = 3,
    GUEST_O_APPEND = 02000,
    GUEST_O_NONBLOCK = 04000,
    GUEST_O_ASYNC = 020000,
    GUEST_O_CLOEXEC = 02000000
};
enum { GUEST_FIONREAD = 0x541b, GUEST_FIONBIO = 0x5421, GUEST_FIONCLEX = 0x5450, GUEST_FIOCLEX, GUEST_FIOASYNC };

enum file_kind {
    FILE_UNUSED,
    FILE_HOST,
    FILE_TEXT,
    FILE_RANDOM,
    FILE_PIPE_READER,
    FILE_PIPE_WRITER,
    FILE_EVENT,
    FILE_EPOLL,
    FILE_SOCKET,
    FILE_TIMER,
    FILE_SIGNALS
};

/* A file that an epoll watches. */
struct interest {
    uint64_t descriptor, file;
    uint64_t events, data;
    uint64_t reported_changes; /* for one that is triggered by edges */
};

/* A file on its way through a socket, with a message that begins so far after the next byte to be read. */
struct passed_file {
    uint64_t file, distance, message_bytes;
};

/* Zeros are Linux's defaults. */
struct socket_state {
    uint64_t error;                         /* an errno that the next call reports */
    uint64_t receive_timeout, send_timeout; /* nanoseconds */
    uint64_t receive_bytes, fewest_bytes;   /* SO_RCVBUF, which limits nothing in a Unix socket, and SO_RCVLOWAT */
    uint64_t switches, linger_seconds;      /* options without effect on a Unix socket; a bit for each that is on */
    uint64_t creator;                       /* the id of a task */
    bool is_disconnected, has_refused_data;
    struct passed_file *passed;
    size_t passed_count;
};

/* Whom a file with O_ASYNC signals, and how. */
struct owner {
    int64_t id; /* as kill() takes it, or 0 for nobody */
    uint64_t signal, descriptor;
    int reason; /* a POLL_ code of siginfo_t, until the signal is sent at the end of the turn */
};

/* Files name each other by their place in the table, where 0 is none. */
struct file {
    enum file_kind kind;
    uint64_t references, flags;

    int host;          /* -1 in a replay */
    uint64_t identity; /* what the journal knows it by */
    uint64_t inode;    /* the same for all that are one regular file or folder; 0 for any other */
    bool disguised;
    bool is_sealed; /* against new writable mappings */
    char *name;

    struct buffer data;         /* of a text, or in a pipe or a socket, which its reader holds */
    uint64_t position;          /* in that; the count of an event or a timer; or the set of signals to read */
    uint64_t peer;              /* the other end, while that is open */
    uint64_t socket_type, shut; /* the second has POLLIN and POLLOUT for the ways that are shut down */
    uint64_t capacity;          /* of a pipe, or of what a socket sends; 0 for the default */
    struct socket_state socket;
    struct owner owner;
    struct timer timer;
    bool is_semaphore;
    uint64_t named_thread;    /* the id of the one that a write to this text renames, or 0 */
    uint64_t changes, drains; /* the second counts those that only make room to write */
    struct interest *interests;
    size_t interest_count;
};

struct descriptor {
    uint16_t file;
    bool closes_on_exec;
};

enum lock_kind { LOCK_OF_TASK, LOCK_OF_FILE, LOCK_OF_FLOCK };

struct lock {
    uint64_t inode, start, end;
    enum lock_kind kind;
    uint64_t holder; /* the id of a task, or else the number of a file */
    bool is_exclusive;
};

/* Of all processes. */
struct files {
    struct file *table; /* has room for GUEST_FILES */
    uint64_t used;      /* no file lies from there on */
    bool changed;       /* since the threads that wait for them last looked */
    bool has_reasons;   /* some file has one for its owner */
    struct lock *locks;
    size_t lock_count;
    /* What a handler that asks the host leaves besides its result. */
    size_t answered_bytes;
    int opened;
};

struct process;
struct world;

bool files_open_streams(struct process *process, const struct world *world, struct error *error);
void files_close_all(struct process *process);

/* NULL if the descriptor is not open. */
struct file *file_of(const struct process *process, uint64_t descriptor);
/* The host's descriptor behind a guest's, or -1, which makes any host call fail with EBADF. */
int host_descriptor(const struct process *process, uint64_t descriptor);
uint64_t file_number(const struct process *process, const struct file *file);

/* Both return the lowest free descriptor, the second from `lowest` on, or a negated errno. The first takes the file. */
int64_t file_open(struct process *process, struct file file);
int64_t file_duplicate(struct process *process, struct file *file, uint64_t lowest, bool closes_on_exec);
/* The two ends of a pipe or a socket, whose descriptors go to `address`. Returns 0 or a negated errno. */
int64_t file_open_pair(struct process *process, struct file first, struct file second, uint64_t address);
int64_t descriptor_close(struct process *process, uint64_t descriptor);
void file_release(struct process *process, struct file *file);

/* As poll() would report them. A host's file is always ready, and the whole guest waits for it if need be. */
unsigned file_events(const struct process *process, const struct file *file);
/* Those of an interest that an epoll would report now. */
unsigned interest_events(const struct process *process, const struct interest *interest);
/* How often its file has changed in a way that wakes it. */
uint64_t interest_changes(const struct process *process, const struct interest *interest);
void file_note_change(struct process *process, struct file *file);
void file_note_room(struct process *process, struct file *file);
/* If the file has O_ASYNC, its owner gets a signal with this POLL_ code. */
void file_tell_owner(struct process *process, struct file *file, int reason);
/* Notes a change, and tells the owner. */
void file_announce(struct process *process, struct file *file, int reason);
/* Before data is added to a pipe or a socket. */
void file_drop_what_is_read(struct file *reader);
void files_wake_waiters(struct process *process);

static inline bool file_is_pipe(const struct file *file)
{
    return file->kind == FILE_PIPE_READER || file->kind == FILE_PIPE_WRITER || file->disguised;
}

static inline uint64_t file_capacity(const struct file *file)
{
    return file->capacity ? file->capacity : file->kind == FILE_SOCKET ? SOCKET_BYTES : PIPE_BYTES;
}

/* What a pipe's reader or a socket has yet to read. */
static inline uint64_t file_held_bytes(const struct file *file)
{
    return file->data.size - file->position;
}

int host_open_flags(uint64_t guest_flags);
/* Of an open file of the host, for its `inode`. */
uint64_t host_inode(int host);
