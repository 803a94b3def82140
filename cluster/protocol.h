/* What commands, the hub and workers say to each other. Both ends are the same executable, which the greeting checks,
 * so only HELLO and REFUSAL must keep their form. A message is its kind, a number, and what the comment says. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum message_kind {
    MESSAGE_HELLO = 1, /* to the hub: its jobs; the build, and from a worker its name and the keys that it holds */
    MESSAGE_REFUSAL,   /* from the hub: 0; why */
    MESSAGE_WELCOME,   /* to a worker, which forgets its tasks */
    MESSAGE_PULSE,     /* to a worker, to learn whether it can be reached */
    MESSAGE_FAREWELL,  /* to a worker */
    MESSAGE_ROOM,      /* to a command: the jobs of all workers */
    MESSAGE_TASK,      /* its ticket; to the hub, the terms; then the remote task */
    MESSAGE_CANCEL,    /* to a worker, a ticket; to the hub, all of a command's */
    MESSAGE_FETCH,     /* from a worker, a ticket, and to a command, the worker's number; a key and an offset */
    MESSAGE_PIECE,     /* that number; the key, the offset, the size of the whole, and the bytes */
    MESSAGE_RESULT,    /* a ticket; the bytes */
    MESSAGE_FAILURE,   /* a ticket; the error's kind and text */
};

enum { PIECE_BYTES = 1 << 20, MESSAGE_LIMIT_BYTES = 32 << 20, MOST_WORKER_JOBS = 4096 };

/* It borrows its bytes. */
struct message {
    uint64_t kind, number;
    struct reader rest;
};

struct buffer message_begin(enum message_kind kind, uint64_t number);
struct buffer message_with_text(enum message_kind kind, uint64_t number, const char *text);
struct buffer message_of_failure(uint64_t ticket, enum error_kind kind, const char *text);
struct message message_read(struct reader in);

/* A greeting that ends with this program's version, architecture and hash. */
struct buffer message_hello(uint64_t jobs);
/* Takes those three, and fails unless they are this program's. */
bool build_check(struct reader *in, struct error *error);

#define NO_BYTES ((struct reader){0})
