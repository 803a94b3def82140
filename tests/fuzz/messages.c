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

static void take_step(struct router *router, struct wire *worker, struct channel *command, struct caller *caller,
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
    zmq_poll(&(zmq_pollitem_t){.socket = router->wire.socket, .events = ZMQ_POLLIN}, 1, 0);
    router_hear_workers(router);
    router_hear_caller(router, caller);
    router_assign(router);
}

void fuzz_message(struct reader in)
{
    void *context = zmq_ctx_new();
    struct router router = {.request = &(struct hub_request){0}};
    struct wire worker = {.socket = open_socket(context, ZMQ_DEALER)};
    int sockets[2];
    /* A wire that has a gatekeeper is a listener's. */
    router.wire.socket = router.wire.gatekeeper = open_socket(context, ZMQ_ROUTER);
    require(zmq_bind(router.wire.socket, "inproc://hub") == 0 && zmq_connect(worker.socket, "inproc://hub") == 0 &&
            channel_pair(sockets, &(struct error){0}));
    struct channel command = {.socket = sockets[0]};
    struct caller caller = {.channel.socket = sockets[1], .greeted = true};
    task_queue_open(&router.task_queue);
    while (reader_left(&in) && !in.failed)
        take_step(&router, &worker, &command, &caller, &in);
    router_forget_caller(&router, &caller);
    for (size_t i = 0; i < router.task_queue.count; i++)
        require(!router.task_queue.all[i]->load);
    task_queue_close(&router.task_queue);
    map_free(&router.peers);
    channel_close(&command);
    channel_close(&caller.channel);
    zmq_close(worker.socket);
    zmq_close(router.wire.socket);
    zmq_ctx_term(context);
}
#endif
