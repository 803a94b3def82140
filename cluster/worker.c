#include "cluster/worker.h"

#include "cluster/executor.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

struct order {
    TAILQ_ENTRY(order) others;
    uint64_t ticket;
    struct remote_task remote_task;
    struct item **needs;
    size_t need_count;
    bool started;
};

struct worker {
    const struct worker_request *request;
    struct child link;
    struct channel channel;
    struct fetch_cache fetch_cache;
    struct executor executor;
    TAILQ_HEAD(, order) orders;
    struct worker_totals totals;
    bool dismissed;
};

static void tell(const struct worker *worker, const char *news)
{
    worker->request->on_news(worker->request->context, news, worker->totals);
}

static void greet(struct worker *worker)
{
    char host[HOST_NAME_MAX + 1] = "";
    struct buffer hello = message_hello(worker->request->jobs);
    gethostname(host, sizeof host - 1);
    buffer_print(&hello, "%s/%d", host, getpid());
    hello.size++;
    const struct map *items = &worker->fetch_cache.items;
    for (size_t i = 0; items->slots && i <= items->mask && hello.size < PIECE_BYTES; i++) {
        const struct item *item = items->slots[i].value;
        if (item && item->is_state && item_is_whole(item))
            buffer_put_number(&hello, item->key.low);
    }
    channel_send(&worker->channel, hello, NO_BYTES);
}

static void add_need(struct worker *worker, struct order *order, const void *key_bytes, bool is_state)
{
    struct hash key;
    memcpy(&key, key_bytes, sizeof key);
    if (hash_equal(key, (struct hash){0}))
        return;
    APPEND(order->needs, order->need_count, fetch_cache_hold(&worker->fetch_cache, key));
    order->needs[order->need_count - 1]->is_state = is_state;
}

static bool take_order(struct worker *worker, struct message message, struct error *error)
{
    const uint8_t *remote_task = reader_bytes(&message.rest, sizeof(struct remote_task));
    if (!remote_task)
        return fail(error, "the controller sent a malformed task");
    struct order *order = allocate(1, sizeof *order);
    order->ticket = message.number;
    memcpy(&order->remote_task, remote_task, sizeof order->remote_task);
    for (size_t i = 0; i < NEEDS; i++)
        add_need(worker, order, &order->remote_task.keys[i], i == NEED_STATE);
    while (reader_left(&message.rest) >= sizeof(struct hash))
        add_need(worker, order, reader_bytes(&message.rest, sizeof(struct hash)), false);
    TAILQ_INSERT_TAIL(&worker->orders, order, others);
    return true;
}

/* With a ticket of 0, all of them. What was asked for in an order's name may never come, so another asks again. */
static void end_orders(struct worker *worker, uint64_t ticket)
{
    for (struct order *order = TAILQ_FIRST(&worker->orders), *next; order; order = next) {
        next = TAILQ_NEXT(order, others);
        if (ticket && order->ticket != ticket)
            continue;
        pool_cancel(&worker->executor.pool, order->ticket);
        for (size_t i = 0; i < order->need_count; i++) {
            if (order->needs[i]->asker == order->ticket)
                order->needs[i]->asker = 0;
            fetch_cache_release(&worker->fetch_cache, order->needs[i]);
        }
        TAILQ_REMOVE(&worker->orders, order, others);
        free(order->needs);
        free(order);
    }
}

static bool take_piece(struct worker *worker, struct reader in, struct error *error)
{
    struct item *item = fetch_cache_find(&worker->fetch_cache, hash_decode(&in));
    uint64_t offset = reader_number(&in), bytes = reader_number(&in);
    if (!item || !item->users || item_is_whole(item) || offset != item->received)
        return true;
    item->asker = 0;
    worker->totals.fetched_bytes += reader_left(&in);
    return fetch_cache_fill(&worker->fetch_cache, item, bytes, in, error);
}

static bool take_message(struct worker *worker, struct message message, struct error *error)
{
    switch (message.kind) {
    case MESSAGE_HELLO: greet(worker); return true;
    case MESSAGE_WELCOME:
        end_orders(worker, 0);
        tell(worker, "joined");
        return true;
    case MESSAGE_REFUSAL: return fail(error, "the controller refused this worker: %s", reader_text(&message.rest));
    case MESSAGE_FAREWELL: return worker->dismissed = true;
    case MESSAGE_TASK: return take_order(worker, message, error);
    case MESSAGE_CANCEL: end_orders(worker, message.number); return true;
    case MESSAGE_PIECE: return take_piece(worker, message.rest, error);
    default: return true;
    }
}

/* Returns whether it has all that it needs. */
static bool fetch(struct worker *worker, const struct order *order)
{
    bool ready = true;
    for (size_t i = 0; i < order->need_count; i++) {
        struct item *item = order->needs[i];
        ready &= item_is_whole(item);
        if (item_is_whole(item) || item->asker)
            continue;
        struct buffer message = message_begin(MESSAGE_FETCH, item->asker = order->ticket);
        hash_encode(item->key, &message);
        buffer_put_number(&message, item->received);
        channel_send(&worker->channel, message, NO_BYTES);
    }
    return ready;
}

static void report_failure(struct worker *worker, uint64_t ticket, const struct error *error)
{
    if (error->kind != ERROR_INTERRUPTED)
        channel_send(&worker->channel, message_of_failure(ticket, error->kind, error->message), NO_BYTES);
    end_orders(worker, ticket);
}

static void advance_orders(struct worker *worker)
{
    struct error error;
    for (struct order *order = TAILQ_FIRST(&worker->orders), *next; order; order = next) {
        next = TAILQ_NEXT(order, others);
        if (order->started || !fetch(worker, order) || !pool_has_room(&worker->executor.pool))
            continue;
        if ((order->started = executor_start(&worker->executor, order->ticket, &order->remote_task, &error)))
            tell(worker, "task");
        else
            report_failure(worker, order->ticket, &error);
    }
}

static void finish(struct worker *worker, bool succeeded, struct error *error)
{
    enum { HEADER_ROOM_BYTES = 64 };
    const struct buffer *result = &worker->executor.pool.payload;
    uint64_t ticket = worker->executor.pool.sender->number;
    if (succeeded &&
        (result->size <= MESSAGE_LIMIT_BYTES - HEADER_ROOM_BYTES ||
         fail(error, "a result has more than the %d MiB that can be sent; use more --chunks, or a longer --interval",
              MESSAGE_LIMIT_BYTES >> 20))) {
        channel_send(&worker->channel, message_begin(MESSAGE_RESULT, ticket), reader_of(result->data, result->size));
        worker->totals.tasks++;
        end_orders(worker, ticket);
    } else {
        report_failure(worker, ticket, error);
    }
}

static bool take_turn(struct worker *worker, struct error *error)
{
    enum { CHANNEL, LINK };
    struct pollfd watches[] = {channel_flush(&worker->channel), child_watch(&worker->link)};
    bool sound = pool_wait(&worker->executor.pool, watches, COUNT_OF(watches), error);
    if (worker->executor.pool.sender)
        finish(worker, sound, error);
    else if (!sound)
        return false;
    if (watches[CHANNEL].revents)
        channel_fill(&worker->channel);
    for (struct reader bytes; channel_take(&worker->channel, &bytes);)
        if (!take_message(worker, message_read(bytes), error))
            return false;
    if (watches[LINK].revents && !worker->dismissed) {
        struct buffer answer = {0};
        worker->dismissed = child_receive(&worker->link, "the connection", &answer, error) != CHILD_ERROR;
        buffer_free(&answer);
        return worker->dismissed;
    }
    advance_orders(worker);
    return true;
}

bool worker_run(const struct worker_request *request, struct error *error)
{
    struct worker worker = {.request = request};
    if (!link_start(&worker.link, &worker.channel, &request->link, error))
        return false;
    TAILQ_INIT(&worker.orders);
    bool sound = fetch_cache_open(&worker.fetch_cache, request->keep_bytes, error);
    executor_open(&worker.executor, &worker.fetch_cache, request->jobs);
    while (sound && !worker.dismissed)
        sound = take_turn(&worker, error);

    end_orders(&worker, 0);
    executor_close(&worker.executor);
    fetch_cache_close(&worker.fetch_cache);
    child_kill(&worker.link);
    channel_close(&worker.channel);
    sound = sound || error->kind == ERROR_INTERRUPTED;
    if (sound)
        tell(&worker, "left");
    return sound;
}
