/* What a controller hears from a worker and from a command, over sockets within this process. The input is a list of
 * steps, each a number that says who speaks and a block with the message. */
#include "tests/fuzz/readers.h"

#ifdef LIVESIM_CLUSTER
#include "cluster/router.h"

enum step { GREETING, FROM_WORKER, FROM_COMMAND, STEPS };

static void *open_socket(void *context, int type)
{
    void *socket = zmq_socket(context, type);
    require(socket && zmq_setsockopt(socket, ZMQ_LINGER, &(int){0}, sizeof(int)) == 0);
    return socket;
}

static void take_step(struct exchange *exchange, struct wire *worker, struct channel *command, struct caller *caller,
                      struct reader *in)
{
    enum step step = reader_number(in) % STEPS;
    struct reader message = reader_block(in);
    if (step == FROM_COMMAND)
        channel_send(command, (struct buffer){0}, message);
    else
        wire_send(worker, NO_BYTES, step == GREETING ? message_hello(1) : (struct buffer){0}, message);
    channel_flush(command);
    /* Asking for its events makes a socket notice what has come. */
    zmq_poll(&(zmq_pollitem_t){.socket = exchange->wire.socket, .events = ZMQ_POLLIN}, 1, 0);
    exchange_hear_workers(exchange);
    exchange_hear_caller(exchange, caller);
    exchange_assign(exchange);
}

void fuzz_message(struct reader in)
{
    void *context = zmq_ctx_new();
    struct exchange exchange = {.request = &(struct hub_request){0}};
    struct wire worker = {.socket = open_socket(context, ZMQ_DEALER)};
    int sockets[2];
    /* A wire that has a gatekeeper is a listener's. */
    exchange.wire.socket = exchange.wire.gatekeeper = open_socket(context, ZMQ_ROUTER);
    require(zmq_bind(exchange.wire.socket, "inproc://hub") == 0 && zmq_connect(worker.socket, "inproc://hub") == 0 &&
            channel_pair(sockets, &(struct error){0}));
    struct channel command = {.socket = sockets[0]};
    struct caller caller = {.channel.socket = sockets[1], .greeted = true};
    task_queue_open(&exchange.task_queue);
    while (reader_left(&in) && !in.failed)
        take_step(&exchange, &worker, &command, &caller, &in);
    exchange_forget_caller(&exchange, &caller);
    for (size_t i = 0; i < exchange.task_queue.count; i++)
        require(!exchange.task_queue.all[i]->load);
    task_queue_close(&exchange.task_queue);
    map_free(&exchange.peers);
    channel_close(&command);
    channel_close(&caller.channel);
    zmq_close(worker.socket);
    zmq_close(exchange.wire.socket);
    zmq_ctx_term(context);
}
#endif
