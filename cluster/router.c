#include "cluster/router.h"

#include "base/hash.h"
#include "base/warnings.h"

enum { MOST_TRIES = 3, MESSAGES_PER_TURN = 256 };

static bool tell(struct router *router, const struct member *member, struct buffer head, struct reader tail)
{
    return wire_send(&router->wire, reader_of(member->peer.data, member->peer.size), head, tail);
}

static void announce(const struct router *router, const struct member *member)
{
    if (router->request->on_worker)
        router->request->on_worker(router->request->context, member->name, member->jobs, !member->gone);
}

static void drop(struct router *router, struct member *member)
{
    task_queue_drop(&router->task_queue, member);
    announce(router, member);
}

void router_tell_workers(struct router *router, enum message_kind kind)
{
    for (size_t i = router->task_queue.present_count; i--;) {
        struct member *member = router->task_queue.present[i];
        if (tell(router, member, message_begin(kind, 0), NO_BYTES) || kind != MESSAGE_PULSE)
            continue;
        notice("lost the worker %s, which has ended, is cut off, or sent far too long a message%s", member->name,
               member->load ? "; its work is done again" : "");
        drop(router, member);
    }
}

/* If the worker is out of reach, the next pulse takes the task back. */
static void send_task(void *router, struct member *member, const struct task *task)
{
    tell(router, member, message_begin(MESSAGE_TASK, task->ticket),
         reader_of(task->remote_task.data, task->remote_task.size));
}

void router_assign(struct router *router)
{
    task_queue_assign(&router->task_queue, send_task, router);
}

static uint64_t peer_key(struct reader peer)
{
    return hash_bytes(peer.at, reader_left(&peer)).low;
}

static bool welcome(struct router *router, struct reader peer, const char *address, struct message hello,
                    struct error *error)
{
    if (!build_check(&hello.rest, error))
        return false;
    const char *own_name = reader_text(&hello.rest);
    if (hello.rest.failed || !hello.number || hello.number > MOST_WORKER_JOBS)
        return fail(error, "its greeting is malformed");
    char *name = format_text("%.80s at %s", own_name, address);
    struct member *member = task_queue_join(&router->task_queue, name, peer, (unsigned)hello.number);
    free(name);
    map_put(&router->peers, peer_key(peer), member);
    while (reader_left(&hello.rest) && !hello.rest.failed)
        task_queue_note_holding(&router->task_queue, member, reader_number(&hello.rest));
    tell(router, member, message_begin(MESSAGE_WELCOME, 0), NO_BYTES);
    announce(router, member);
    return true;
}

static bool take_failure(struct router *router, struct member *member, struct task *task, struct reader in)
{
    uint64_t kind = reader_number(&in);
    const char *text = reader_text(&in);
    if (in.failed || kind < ERROR_FAILED || kind > ERROR_KILLED)
        return false;
    if (kind == ERROR_KILLED && ++task->deaths < MOST_TRIES) {
        notice("on the worker %s, %s; its work is done again", member->name, text);
        task_queue_take_back(&router->task_queue, member, task);
        return true;
    }
    char *located = format_text("on the worker %s, %s", member->name, text);
    channel_send(&((struct caller *)task->owner)->channel,
                 message_of_failure(task->number, kind == ERROR_KILLED ? ERROR_FAILED : (enum error_kind)kind, located),
                 NO_BYTES);
    free(located);
    task_queue_finish(member, task);
    return true;
}

/* False if it is malformed. One about a task that the member no longer has is late, and counts for nothing. */
static bool take_news(struct router *router, struct member *member, struct message message)
{
    struct task *task = task_queue_find(member, message.number);
    struct caller *caller = task ? task->owner : NULL;
    struct reader fetch = message.rest;
    switch (message.rest.failed ? 0 : message.kind) {
    case MESSAGE_FETCH:
        hash_decode(&fetch);
        reader_number(&fetch);
        if (task && !fetch.failed)
            channel_send(&caller->channel, message_begin(MESSAGE_FETCH, member->number), message.rest);
        return !fetch.failed;
    case MESSAGE_RESULT:
        if (!task || reader_left(&message.rest) < task->least_result_bytes)
            return !task;
        channel_send(&caller->channel, message_begin(MESSAGE_RESULT, task->number), message.rest);
        task_queue_finish(member, task);
        return true;
    case MESSAGE_FAILURE: return !task || take_failure(router, member, task, message.rest);
    default: return false;
    }
}

static void hear_worker(struct router *router, struct delivery *delivery)
{
    struct reader peer = frame_bytes(&delivery->peer), body = frame_bytes(&delivery->body);
    struct message message = message_read(body);
    struct member *member = map_get(&router->peers, peer_key(peer));
    const char *address = zmq_msg_gets(&delivery->body, "Peer-Address");
    struct error error;
    address = address ? address : "an unknown address";
    member = member && !member->gone ? member : NULL;
    /* A worker that has connected anew may still have had things to say on the old connection. */
    bool late = !member && message.kind >= MESSAGE_FETCH && message.kind <= MESSAGE_FAILURE;

    if (reader_left(&body) > MESSAGE_LIMIT_BYTES) {
        fail(&error, "it sent a message of more than %d MiB", MESSAGE_LIMIT_BYTES >> 20);
    } else if (message.kind == MESSAGE_HELLO && !delivery->has_more) {
        if (member)
            drop(router, member);
        member = NULL;
        if (welcome(router, peer, address, message, &error))
            return;
    } else if (!delivery->has_more && (late || (member && take_news(router, member, message)))) {
        return;
    } else {
        fail(&error, "it sent a malformed message");
    }
    notice("refused the worker %s%s: %s", member ? "" : "at ", member ? member->name : address, error.message);
    wire_send(&router->wire, peer, message_with_text(MESSAGE_REFUSAL, 0, error.message), NO_BYTES);
    if (member)
        drop(router, member);
}

void router_hear_workers(struct router *router)
{
    struct delivery delivery;
    for (size_t i = 0; i < MESSAGES_PER_TURN && wire_receive(&router->wire, &delivery); i++) {
        hear_worker(router, &delivery);
        delivery_close(&delivery);
    }
}

static void withdraw_task(void *router, struct member *member, const struct task *task)
{
    tell(router, member, message_begin(MESSAGE_CANCEL, task->ticket), NO_BYTES);
}

void router_forget_caller(struct router *router, const struct caller *caller)
{
    task_queue_cancel(&router->task_queue, caller, withdraw_task, router);
}

static void add_task(struct router *router, struct caller *caller, struct message message)
{
    struct task *task = task_queue_add(&router->task_queue, reader_number(&message.rest));
    task->owner = caller;
    task->number = message.number;
    task->lengthy = reader_number(&message.rest);
    task->least_result_bytes = reader_number(&message.rest);
    buffer_put_bytes(&task->remote_task, message.rest.at, reader_left(&message.rest));
}

static void greet(struct caller *caller, struct message message)
{
    struct error error;
    caller->greeted = message.kind == MESSAGE_HELLO && build_check(&message.rest, &error);
    if (!caller->greeted)
        channel_send(
            &caller->channel,
            message_with_text(MESSAGE_REFUSAL, 0,
                              "the cluster was started by another build of LiveSim; end it, and start it again"),
            NO_BYTES);
}

void router_hear_caller(struct router *router, struct caller *caller)
{
    channel_fill(&caller->channel);
    for (struct reader bytes; channel_take(&caller->channel, &bytes);) {
        struct message message = message_read(bytes);
        if (!caller->greeted)
            greet(caller, message);
        else if (message.kind == MESSAGE_TASK)
            add_task(router, caller, message);
        else if (message.kind == MESSAGE_CANCEL)
            router_forget_caller(router, caller);
        else if (message.kind == MESSAGE_PIECE && message.number < router->task_queue.count)
            tell(router, router->task_queue.all[message.number], (struct buffer){0}, bytes);
    }
}
