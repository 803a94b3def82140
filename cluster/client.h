/* A command's end of the cluster: it hands in tasks, serves the data that they need, and takes their results. It owns
 * its connection, and any hub that it started. */
#pragma once

#include "base/allocate.h"
#include "base/hash.h"
#include "base/map.h"
#include "cluster/channel.h"
#include "cluster/hub.h"
#include "core/checkpoint/store.h"

/* Something that workers may fetch: a part of a store, or else bytes. Either is borrowed until tasks are cancelled. */
struct blob {
    struct hash key;
    struct store store;
    struct span span;
    struct reader bytes;
};

struct client {
    struct channel channel;
    struct child hub;
    unsigned jobs;          /* of all workers */
    uint64_t first, next;   /* numbers of tasks; those before the first are cancelled */
    double waiting_seconds; /* since when there has been no worker */
    bool may_wait;          /* without a word, since Slurm speaks for itself */

    struct map blobs;
    struct arena arena;
    const struct blob *viewed;
    struct view view;
};

/* Starts a hub, or with NULL joins the shared one. Close it only if it opened. */
bool client_open(struct client *client, const struct hub_request *request, struct error *error);
void client_close(struct client *client);

void client_offer(struct client *client, struct blob blob);

struct terms {
    struct hash data; /* a worker that has this is preferred */
    bool lengthy;
    size_t least_result_bytes;
};

/* Tasks are numbered from 0 after each cancellation. */
void client_submit(struct client *client, struct terms terms, const struct buffer *remote);
/* Ends all tasks, and takes back all offers. */
void client_cancel(struct client *client);

/* `task` is NO_TASK if only the number of jobs has changed. The bytes last until the next wait. */
struct receipt {
    size_t task;
    struct reader bytes;
};

#define NO_TASK SIZE_MAX

/* If it fails because a task did, the receipt says which. */
bool client_wait(struct client *client, struct receipt *receipt, struct error *error);
