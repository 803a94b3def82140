/* A forked process that does one piece of work and reports through a socket. However it ends, its parent gets an answer
 * or an error; and it dies with its parent, so nothing is left behind even after kill -9. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

#include <poll.h>
#include <sys/types.h>

/* A zeroed child is one that is not running. */
struct child {
    pid_t pid;
    int socket;
};

/* What a child is called in an error. */
struct role {
    char text[512];
};

/* Runs in the child, whose standard output is standard error: nothing that it prints can mix with a result. */
typedef bool child_work(void *argument, struct buffer *answer, struct error *error);

bool child_start(struct child *child, child_work *work, void *argument, struct error *error);

/* In a child: tells the parent something before the answer. */
void child_send_note(const struct buffer *note);

/* A child that has sent a note can wait for a small request, of a size that both know. */
bool child_await_request(void *request, size_t bytes);
void child_send_request(const struct child *child, const void *request, size_t bytes);

bool child_is_this_process(void);
/* In a child: ends it at once with this error. Safe in a signal handler. */
_Noreturn void child_give_up(const struct error *error);

/* For a child that may outlive its parent. The first leaves the parent's session, and closes all files but the standard
 * streams and these. The second gives the parent the answer, after which the child is left to itself. The third is for
 * a process that is forked from such a child. After either of those, its standard streams lead nowhere. */
void child_detach(const int *kept, size_t count);
void child_stay(const struct buffer *answer);
void child_forget_parent(void);

enum child_message { CHILD_NOTE, CHILD_ANSWER, CHILD_ERROR };

/* Waits for the next message, and replaces `payload` with it. After anything but a note the child is gone.
 * `role` names the child in the error if it died without a word. */
enum child_message child_receive(struct child *child, const char *role, struct buffer *payload, struct error *error);

void child_kill(struct child *child);

/* Waits until one of the watches is ready; fails only if the user interrupts. */
bool child_poll(struct pollfd *watches, size_t count, struct error *error);

static inline struct pollfd child_watch(const struct child *child)
{
    return (struct pollfd){.fd = child->pid ? child->socket : -1, .events = POLLIN};
}

/* Starts a child that sends no notes, and waits for its answer. */
bool child_call(child_work *work, void *argument, const char *role, struct buffer *answer, struct error *error);
