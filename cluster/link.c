#include "cluster/link.h"

#include "base/allocate.h"
#include "base/host.h"
#include "cluster/wire.h"

#include <unistd.h>

/* A server that cannot read the first message just hangs up, as one does that is ending. */
enum { MOST_FAILED_HANDSHAKES = 5 };

struct link {
    const struct link_request *request;
    struct channel channel;
    struct wire wire;
    bool connected;
    double lost_seconds;
    unsigned failed_handshakes;
};

static bool hear_events(struct link *link, struct error *error)
{
    for (unsigned event; (event = wire_event(&link->wire));) {
        if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
            link->connected = true;
            link->failed_handshakes = 0;
            channel_send(&link->channel, message_begin(MESSAGE_HELLO, 0), NO_BYTES);
        } else if (event == ZMQ_EVENT_DISCONNECTED) {
            link->lost_seconds = link->connected ? monotonic_seconds() : link->lost_seconds;
            link->connected = false;
        } else if (event != ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL ||
                   ++link->failed_handshakes == MOST_FAILED_HANDSHAKES) {
            char *path = key_pair_path();
            fail(error, "%s has another key, or is no controller; copy %s from the controller's host",
                 link->request->address, path ? path : "the key");
            free(path);
            return false;
        }
    }
    return link->connected || monotonic_seconds() < link->lost_seconds + (double)link->request->patience_seconds ||
           fail(error, "the controller at %s has been out of reach for %lu s", link->request->address,
                link->request->patience_seconds);
}

static void pass_messages(struct link *link)
{
    enum { PAUSE_MILLISECONDS = 200 };
    bool writes = channel_flush(&link->channel).events & POLLOUT;
    zmq_pollitem_t items[] = {{.fd = link->channel.socket, .events = writes ? ZMQ_POLLIN | ZMQ_POLLOUT : ZMQ_POLLIN},
                              {.socket = link->wire.socket, .events = ZMQ_POLLIN},
                              {.socket = link->wire.monitor, .events = ZMQ_POLLIN}};
    zmq_poll(items, COUNT_OF(items), PAUSE_MILLISECONDS);
    if (items[0].revents)
        channel_fill(&link->channel);
    for (struct reader message; channel_take(&link->channel, &message);)
        wire_send(&link->wire, NO_BYTES, (struct buffer){0}, message);
    for (struct delivery delivery; wire_receive(&link->wire, &delivery); delivery_close(&delivery))
        channel_send(&link->channel, (struct buffer){0}, frame_bytes(&delivery.body));
}

static bool keep_connected(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    struct link *link = argument;
    bool sound = wire_connect(&link->wire, link->request->address, &link->request->credentials, error);
    for (link->lost_seconds = monotonic_seconds(); sound && !link->channel.ended; sound = hear_events(link, error))
        pass_messages(link);
    return sound;
}

bool link_start(struct child *link, struct channel *channel, const struct link_request *request, struct error *error)
{
    int sockets[2];
    if (!channel_pair(sockets, error))
        return false;
    bool started = child_start(link, keep_connected, &(struct link){request, .channel.socket = sockets[1]}, error);
    close(sockets[1]);
    *channel = (struct channel){.socket = sockets[0]};
    if (!started)
        channel_close(channel);
    return started;
}
