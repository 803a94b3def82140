#include "cluster/client.h"

#include "base/host.h"
#include "base/warnings.h"

bool client_open(struct client *client, const struct hub_request *request, struct error *error)
{
    *client = (struct client){.may_wait = request && request->slurm_workers};
    if (request ? !hub_start(&client->hub, request, &client->channel.socket, error)
                : (client->channel.socket = hub_connect(error)) < 0)
        return false;
    channel_send(&client->channel, message_hello(0), NO_BYTES);
    channel_flush(&client->channel);
    return true;
}

void client_close(struct client *client)
{
    client_cancel(client);
    channel_close(&client->channel);
    hub_await(&client->hub);
}

void client_offer(struct client *client, struct blob blob)
{
    if (map_get(&client->blobs, blob.key.low))
        return;
    struct blob *kept = arena_allocate(&client->arena, 1, sizeof *kept);
    *kept = blob;
    map_put(&client->blobs, blob.key.low, kept);
}

void client_submit(struct client *client, struct terms terms, const struct buffer *remote)
{
    struct buffer message = message_begin(MESSAGE_TASK, client->next++);
    buffer_put_number(&message, terms.data.low);
    buffer_put_number(&message, terms.lengthy);
    buffer_put_number(&message, terms.least_result_bytes);
    channel_send(&client->channel, message, reader_of(remote->data, remote->size));
}

void client_cancel(struct client *client)
{
    if (client->next > client->first) {
        channel_send(&client->channel, message_begin(MESSAGE_CANCEL, 0), NO_BYTES);
        channel_flush(&client->channel);
    }
    client->first = client->next;
    client->viewed = NULL;
    view_close(&client->view);
    map_free(&client->blobs);
    arena_free(&client->arena);
}

static bool send_piece(struct client *client, struct message fetch, struct error *error)
{
    struct hash key = hash_decode(&fetch.rest);
    uint64_t offset = reader_number(&fetch.rest);
    const struct blob *blob = map_get(&client->blobs, key.low);
    if (!blob)
        return true;
    if (blob->span.bytes && blob != client->viewed) {
        view_close(&client->view);
        client->viewed = NULL;
        if (!view_open(&client->view, blob->store, blob->span, error))
            return false;
        client->viewed = blob;
    }
    struct reader whole = blob->span.bytes ? client->view.content : blob->bytes;
    struct buffer message = message_begin(MESSAGE_PIECE, fetch.number);
    offset = smaller(offset, reader_left(&whole));
    hash_encode(key, &message);
    buffer_put_number(&message, offset);
    buffer_put_number(&message, reader_left(&whole));
    channel_send(&client->channel, message,
                 reader_of(whole.at + offset, smaller(reader_left(&whole) - offset, PIECE_BYTES)));
    return true;
}

static bool await_bytes(struct client *client, struct error *error)
{
    enum { PAUSE_MILLISECONDS = 20, QUIET_SECONDS = 3 };
    if (client->channel.ended)
        return fail(error, "the cluster's controller has ended");
    struct pollfd watch = channel_flush(&client->channel);
    if (poll(&watch, 1, PAUSE_MILLISECONDS) > 0)
        channel_fill(&client->channel);
    if (client->jobs || client->waiting_seconds == 0)
        client->waiting_seconds = client->jobs ? 0 : monotonic_seconds();
    if (!client->jobs && !client->may_wait && monotonic_seconds() > client->waiting_seconds + QUIET_SECONDS) {
        notice("the cluster has no worker, and this waits for one");
        client->may_wait = true;
    }
    return interrupt_check(error);
}

bool client_wait(struct client *client, struct receipt *receipt, struct error *error)
{
    *receipt = (struct receipt){.task = NO_TASK};
    for (struct reader bytes;;) {
        while (!channel_take(&client->channel, &bytes))
            if (!await_bytes(client, error))
                return false;
        struct message message = message_read(bytes);
        if (message.kind == MESSAGE_REFUSAL)
            return fail(error, "%s", reader_text(&message.rest));
        if (message.kind == MESSAGE_ROOM) {
            client->jobs = (unsigned)message.number;
            return true;
        }
        if (message.kind == MESSAGE_FETCH && !send_piece(client, message, error))
            return false;
        if (message.kind == MESSAGE_FETCH || message.number < client->first)
            continue;
        *receipt = (struct receipt){message.number - client->first, message.rest};
        if (message.kind == MESSAGE_RESULT)
            return true;
        enum error_kind kind = (enum error_kind)reader_number(&message.rest);
        error_set(error, kind, "%s", reader_text(&message.rest));
        return false;
    }
}
