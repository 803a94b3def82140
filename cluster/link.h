/* A worker's connection to its controller, kept in a child. Messages pass through it both ways, and it adds an empty
 * HELLO whenever it has connected. It fails once the controller has been out of reach for too long. */
#pragma once

#include "base/child.h"
#include "cluster/channel.h"
#include "cluster/keys.h"

struct link_request {
    const char *address;
    struct credentials credentials;
    uint64_t patience_seconds;
};

/* If this succeeds, close the channel and kill the child. */
bool link_start(struct child *link, struct channel *channel, const struct link_request *request, struct error *error);
