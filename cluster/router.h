/* What the hub does with each message, from a worker or from a command. It owns all that it has. */
#pragma once

#include "cluster/channel.h"
#include "cluster/hub.h"
#include "cluster/task_queue.h"
#include "cluster/wire.h"

struct caller {
    struct channel channel;
    bool greeted;
    unsigned told_jobs;
};

struct router {
    const struct hub_request *request;
    struct wire wire;
    struct task_queue task_queue;
    struct map peers; /* members, by a hash of their connections */
};

void router_hear_workers(struct router *router);
void router_hear_caller(struct router *router, struct caller *caller);
/* Ends its tasks. */
void router_forget_caller(struct router *router, const struct caller *caller);

/* Sends every worker a message without content. A PULSE drops those that are out of reach. */
void router_tell_workers(struct router *router, enum message_kind kind);
void router_assign(struct router *router);
