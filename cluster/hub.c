#include "base/host.h"
#include "base/runtime_folder.h"
#include "base/warnings.h"
#include "cluster/router.h"
#include "cluster/slurm.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { TICK_MILLISECONDS = 100, TICKS_PER_PULSE = 10, TICKS_PER_COMPLAINT = 50, QUIET_TICKS = 30 };

struct hub {
    struct router router;
    struct slurm slurm;
    struct error slurm_end;
    char *address;
    int owner;            /* a socket whose end is the hub's, or -1 */
    int folder, listener; /* of a shared hub, or -1 */
    struct caller **callers;
    size_t caller_count;
    uint64_t ticks, next_complaint, ticks_without_workers;
    bool suspects_loss;
};

static struct sockaddr_un shared_address(int folder)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/.cluster", folder);
    return address;
}

static int connect_in(int folder)
{
    struct sockaddr_un address = shared_address(folder);
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0 || connect(connection, (struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    close(connection);
    return -1;
}

int hub_connect(struct error *error)
{
    int folder = runtime_folder_open(error);
    if (folder < 0)
        return -1;
    int connection = connect_in(folder);
    if (connection < 0)
        reject(error, "--cluster: none is up; start one with \"livesim cluster\", or use --slurm N");
    close(folder);
    return connection;
}

/* Only the user can enter the folder. */
static bool share(struct hub *hub, struct error *error)
{
    if ((hub->folder = runtime_folder_open(error)) < 0)
        return false;
    int other = connect_in(hub->folder);
    if (other >= 0) {
        close(other);
        return reject(error, "you have a cluster up already; use it with --cluster, or end it first");
    }
    struct sockaddr_un address = shared_address(hub->folder);
    unlink(address.sun_path);
    hub->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return (hub->listener >= 0 && bind(hub->listener, (struct sockaddr *)&address, sizeof address) == 0 &&
            listen(hub->listener, SOMAXCONN) == 0) ||
           fail(error, "cannot make a socket for commands: %s", strerror(errno));
}

static void add_caller(struct hub *hub, int socket)
{
    if (socket < 0)
        return;
    struct caller *caller = allocate(1, sizeof *caller);
    caller->channel.socket = socket;
    hub->callers = reallocate(hub->callers, hub->caller_count + 1, sizeof(struct caller *));
    hub->callers[hub->caller_count++] = caller;
}

static void remove_caller(struct hub *hub, size_t index)
{
    struct caller *caller = hub->callers[index];
    router_forget_caller(&hub->router, caller);
    channel_close(&caller->channel);
    free(caller);
    hub->callers[index] = hub->callers[--hub->caller_count];
}

/* Slurm's workers get keys for this once, so the user's secret never leaves the host. */
static bool open_hub(struct hub *hub, const struct hub_request *request, struct error *error)
{
    struct key_pair own;
    struct credentials guest;
    struct rlimit files;
    hub->router.request = request;
    hub->folder = hub->listener = -1;
    task_queue_open(&hub->router.task_queue);
    add_caller(hub, hub->owner);
    /* Each worker takes a descriptor. */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});

    bool opened = (!request->shared || share(hub, error)) && key_pair_of_user(&own, error) &&
                  key_pair_create(&guest.own, error) &&
                  wire_listen(&hub->router.wire, request->address, &own, &guest.own, &hub->address, error);
    if (opened && request->slurm_workers) {
        memcpy(guest.controller_key, own.public_key, sizeof guest.controller_key);
        opened = slurm_start(&hub->slurm, request->slurm_workers, &request->slurm_options, hub->address, &guest, error);
    }
    if (opened && request->on_listening)
        request->on_listening(request->context, hub->address);
    return opened;
}

static void close_hub(struct hub *hub, const struct error *cause)
{
    struct router *router = &hub->router;
    for (; hub->caller_count; remove_caller(hub, 0))
        if (cause) {
            channel_send(&hub->callers[0]->channel, message_with_text(MESSAGE_REFUSAL, 0, cause->message), NO_BYTES);
            channel_flush(&hub->callers[0]->channel);
        }
    if (hub->listener >= 0) {
        unlink(shared_address(hub->folder).sun_path);
        close(hub->listener);
    }
    if (hub->folder >= 0)
        close(hub->folder);
    router_tell_workers(router, MESSAGE_FAREWELL);
    free(hub->address);
    slurm_release(&hub->slurm, router->task_queue.present_count >= router->request->slurm_workers);
    wire_close(&router->wire);
    task_queue_close(&router->task_queue);
    map_free(&router->peers);
    free(hub->callers);
}

/* A stranger may try many times a second. One with the right public key has been named by the gatekeeper. */
static void hear_events(struct hub *hub)
{
    for (unsigned event; (event = wire_event(&hub->router.wire));) {
        hub->suspects_loss |= event == ZMQ_EVENT_DISCONNECTED;
        if (event & (ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL) &&
            hub->ticks >= hub->next_complaint) {
            notice("refused a connection that did not complete the handshake: it has another key, or is no worker");
            hub->next_complaint = hub->ticks + TICKS_PER_COMPLAINT;
        }
    }
}

static bool tick(struct hub *hub, struct error *error)
{
    if (++hub->ticks % TICKS_PER_PULSE == 0 || hub->suspects_loss)
        router_tell_workers(&hub->router, MESSAGE_PULSE);
    hub->suspects_loss = false;
    if (hub->slurm.pid && !hub->slurm.ended)
        slurm_listen(&hub->slurm, &hub->slurm_end);
    hub->ticks_without_workers = hub->router.task_queue.present_count ? 0 : hub->ticks_without_workers + 1;
    if (hub->slurm.pid && !hub->slurm.ended && hub->ticks_without_workers == QUIET_TICKS)
        slurm_explain_wait(hub->address);
    if (!hub->slurm.ended || hub->router.task_queue.present_count)
        return true;
    *error = hub->slurm_end;
    return false;
}

static zmq_pollitem_t watch_caller(struct hub *hub, struct caller *caller)
{
    unsigned jobs = hub->router.task_queue.jobs;
    if (caller->greeted && caller->told_jobs != jobs)
        channel_send(&caller->channel, message_begin(MESSAGE_ROOM, caller->told_jobs = jobs), NO_BYTES);
    bool writes = channel_flush(&caller->channel).events & POLLOUT;
    return (zmq_pollitem_t){.fd = caller->channel.socket, .events = writes ? ZMQ_POLLIN | ZMQ_POLLOUT : ZMQ_POLLIN};
}

/* Returns whether the owner is still there. */
static bool take_turn(struct hub *hub)
{
    enum { WORKERS, GATEKEEPER, MONITOR, LISTENER, FIRST_CALLER };
    struct router *router = &hub->router;
    zmq_pollitem_t *items = allocate(FIRST_CALLER + hub->caller_count, sizeof *items);
    items[WORKERS] = (zmq_pollitem_t){.socket = router->wire.socket, .events = ZMQ_POLLIN};
    items[GATEKEEPER] = (zmq_pollitem_t){.socket = router->wire.gatekeeper, .events = ZMQ_POLLIN};
    items[MONITOR] = (zmq_pollitem_t){.socket = router->wire.monitor, .events = ZMQ_POLLIN};
    items[LISTENER] = (zmq_pollitem_t){.fd = hub->listener, .events = ZMQ_POLLIN};
    for (size_t i = 0; i < hub->caller_count; i++)
        items[FIRST_CALLER + i] = watch_caller(hub, hub->callers[i]);
    zmq_poll(items, (int)(FIRST_CALLER + hub->caller_count), TICK_MILLISECONDS);

    bool owned = true;
    if (items[GATEKEEPER].revents)
        wire_admit(&router->wire);
    if (items[MONITOR].revents)
        hear_events(hub);
    if (items[WORKERS].revents)
        router_hear_workers(router);
    for (size_t i = hub->caller_count; i--;) {
        if (items[FIRST_CALLER + i].revents)
            router_hear_caller(router, hub->callers[i]);
        if (hub->callers[i]->channel.ended) {
            owned &= hub->callers[i]->channel.socket != hub->owner;
            remove_caller(hub, i);
        }
    }
    if (items[LISTENER].revents)
        add_caller(hub, accept4(hub->listener, NULL, NULL, SOCK_CLOEXEC));
    router_assign(router);
    free(items);
    return owned;
}

static bool run(const struct hub_request *request, int owner, struct error *error)
{
    struct hub hub = {.owner = owner};
    bool sound = open_hub(&hub, request, error);
    if (sound && owner >= 0)
        child_send_note(&(struct buffer){0});
    for (double next_tick = 0; sound && !interrupt_requested() && take_turn(&hub);)
        if (monotonic_seconds() >= next_tick) {
            sound = tick(&hub, error);
            next_tick = monotonic_seconds() + TICK_MILLISECONDS / 1e3;
        }
    /* The owner of a shared hub is not listening. */
    if (!sound && owner >= 0 && request->shared && hub.ticks)
        notice("the cluster is down: %s", error->message);
    close_hub(&hub, sound ? NULL : error);
    return sound;
}

bool hub_run(const struct hub_request *request, struct error *error)
{
    return run(request, -1, error);
}

struct start {
    const struct hub_request *request;
    int sockets[2];
};

static bool run_in_child(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    const struct start *start = argument;
    close(start->sockets[0]);
    return run(start->request, start->sockets[1], error);
}

bool hub_start(struct child *hub, const struct hub_request *request, int *socket, struct error *error)
{
    struct start start = {.request = request};
    struct buffer note = {0};
    if (!channel_pair(start.sockets, error))
        return false;
    bool started = child_start(hub, run_in_child, &start, error) &&
                   child_receive(hub, "the cluster's controller", &note, error) == CHILD_NOTE;
    close(start.sockets[1]);
    if (started)
        *socket = start.sockets[0];
    else
        close(start.sockets[0]);
    buffer_free(&note);
    return started;
}

void hub_await(struct child *hub)
{
    struct buffer answer = {0};
    struct error told_already;
    if (hub->pid)
        child_receive(hub, "the cluster's controller", &answer, &told_already);
    buffer_free(&answer);
}
