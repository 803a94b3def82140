#include "cluster/wire.h"

#include "base/warnings.h"
#include "base/words.h"

#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

static bool set_number(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool set_text(void *socket, int option, const char *text)
{
    return zmq_setsockopt(socket, option, text, strlen(text)) == 0;
}

static bool open_socket(struct wire *wire, int type, const char *address)
{
    static const char events[] = "inproc://events";
    /* A message that is somewhat too long is refused by name. Only one far beyond that costs the connection. */
    const int64_t longest = 2L * MESSAGE_LIMIT_BYTES;
    const int options[][2] = {{ZMQ_SNDHWM, 0},
                              {ZMQ_LINGER, 500},
                              {ZMQ_IPV6, *address == '['},
                              {ZMQ_HEARTBEAT_IVL, 500},
                              {ZMQ_HEARTBEAT_TIMEOUT, 1000 * SILENCE_SECONDS},
                              {ZMQ_HANDSHAKE_IVL, 1000 * SILENCE_SECONDS},
                              {ZMQ_CONNECT_TIMEOUT, 1500},
                              {ZMQ_BACKLOG, SOMAXCONN}};
    bool opened = (wire->context = zmq_ctx_new()) && (wire->socket = zmq_socket(wire->context, type)) &&
                  (wire->monitor = zmq_socket(wire->context, ZMQ_PAIR)) && set_number(wire->monitor, ZMQ_RCVHWM, 0) &&
                  zmq_socket_monitor(wire->socket, events,
                                     ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                                         ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                                         ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) == 0 &&
                  zmq_connect(wire->monitor, events) == 0 &&
                  zmq_setsockopt(wire->socket, ZMQ_MAXMSGSIZE, &longest, sizeof longest) == 0;
    for (size_t i = 0; opened && i < COUNT_OF(options); i++)
        opened = set_number(wire->socket, options[i][0], options[i][1]);
    return opened;
}

struct host_port {
    char host[NI_MAXHOST];
    unsigned long port; /* 0 for any */
};

static bool parse_address(const char *address, struct host_port *host_port, struct error *error)
{
    const char *colon = strchr(*address == '[' ? strchrnul(address, ']') : address, ':');
    size_t length = colon ? (size_t)(colon - address) : strlen(address);
    char *end = NULL;
    *host_port = (struct host_port){.port = colon ? strtoul(colon + 1, &end, 10) : 0};
    if (length >= sizeof host_port->host || (colon && (end == colon + 1 || *end || host_port->port > UINT16_MAX)))
        return reject(error, "\"%.100s\" is not an address; write HOST:PORT", address);
    strncat(host_port->host, length ? address : "127.0.0.1", length ? length : sizeof host_port->host - 1);
    return true;
}

static int attach(int (*how)(void *, const char *), void *socket, const struct host_port *host_port)
{
    char *endpoint = format_text("tcp://%s:%lu", host_port->host, host_port->port);
    int cause = how(socket, endpoint) == 0 ? 0 : errno;
    free(endpoint);
    return cause;
}

/* ZeroMQ takes a number or an interface here, but not the name of a host. */
static int bind_to(void *socket, struct host_port host_port)
{
    struct addrinfo *found;
    int cause = attach(zmq_bind, socket, &host_port);
    if (cause != ENODEV || getaddrinfo(host_port.host, NULL, &(struct addrinfo){.ai_family = AF_INET}, &found) != 0)
        return cause;
    getnameinfo(found->ai_addr, found->ai_addrlen, host_port.host, sizeof host_port.host, NULL, 0, NI_NUMERICHOST);
    freeaddrinfo(found);
    return attach(zmq_bind, socket, &host_port);
}

static char *reachable_address(void *socket)
{
    char endpoint[NI_MAXHOST] = "", name[HOST_NAME_MAX + 1] = "";
    zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, endpoint, &(size_t){sizeof endpoint});
    const char *address = endpoint + strlen("tcp://");
    bool everywhere = starts_with(address, "0.0.0.0:") || strncmp(address, "[::]", 4) == 0;
    return everywhere && gethostname(name, sizeof name - 1) == 0 ? format_text("%s%s", name, strrchr(address, ':'))
                                                                 : copy_text(address);
}

bool wire_listen(struct wire *wire, const char *address, const struct key_pair *own, const struct key_pair *guest,
                 char **reachable, struct error *error)
{
    struct host_port host_port;
    *wire = (struct wire){.admitted = {*own, *guest}};
    if (!parse_address(address, &host_port, error))
        return false;
    /* Without a gatekeeper, CURVE would admit whoever knows the public key. */
    if (!open_socket(wire, ZMQ_ROUTER, address) || !(wire->gatekeeper = zmq_socket(wire->context, ZMQ_REP)) ||
        zmq_bind(wire->gatekeeper, "inproc://zeromq.zap.01") < 0 ||
        !set_text(wire->socket, ZMQ_ZAP_DOMAIN, "livesim") || !set_number(wire->socket, ZMQ_ROUTER_MANDATORY, true) ||
        !set_number(wire->socket, ZMQ_CURVE_SERVER, true) ||
        !set_text(wire->socket, ZMQ_CURVE_SECRETKEY, own->secret_key))
        return fail(error, "cannot make a secure socket: %s", zmq_strerror(errno));
    int cause = bind_to(wire->socket, host_port);
    if (cause)
        return reject(error, "cannot listen on %s: %s", address,
                      cause == ENODEV ? "this host has no such address or interface" : zmq_strerror(cause));
    *reachable = reachable_address(wire->socket);
    return true;
}

bool wire_connect(struct wire *wire, const char *address, const struct credentials *credentials, struct error *error)
{
    struct host_port host_port;
    *wire = (struct wire){0};
    if (!parse_address(address, &host_port, error))
        return false;
    if (!host_port.port)
        return reject(error, "\"%s\" lacks a port; give the address that the controller printed", address);
    if (!open_socket(wire, ZMQ_DEALER, address) || !set_number(wire->socket, ZMQ_LINGER, 0) ||
        !set_text(wire->socket, ZMQ_CURVE_SERVERKEY, credentials->controller_key) ||
        !set_text(wire->socket, ZMQ_CURVE_PUBLICKEY, credentials->own.public_key) ||
        !set_text(wire->socket, ZMQ_CURVE_SECRETKEY, credentials->own.secret_key))
        return fail(error, "cannot make a secure socket: %s", zmq_strerror(errno));
    int cause = attach(zmq_connect, wire->socket, &host_port);
    return !cause || reject(error, "cannot connect to %s: %s", address, zmq_strerror(cause));
}

void wire_close(struct wire *wire)
{
    void *sockets[] = {wire->socket, wire->monitor, wire->gatekeeper};
    if (wire->socket)
        zmq_socket_monitor(wire->socket, NULL, 0);
    for (size_t i = 0; i < COUNT_OF(sockets); i++)
        if (sockets[i])
            zmq_close(sockets[i]);
    if (wire->context)
        TEMP_FAILURE_RETRY(zmq_ctx_term(wire->context));
    *wire = (struct wire){0};
}

/* Takes the frames of one message, and returns how many it had. If that is not 0, close all `room` of them. */
static size_t receive_frames(void *socket, zmq_msg_t *frames, size_t room)
{
    size_t count = 0;
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    for (size_t i = 0; i < room; i++)
        zmq_msg_init(&frames[i]);
    for (bool more = true; more && zmq_msg_recv(&frame, socket, ZMQ_DONTWAIT) >= 0; count++) {
        more = zmq_msg_more(&frame);
        if (count < room)
            zmq_msg_move(&frames[count], &frame);
    }
    zmq_msg_close(&frame);
    return count;
}

static bool is_admitted(const struct wire *wire, zmq_msg_t *key)
{
    char text[KEY_LETTERS + 1];
    return zmq_msg_size(key) == KEY_BYTES && zmq_z85_encode(text, zmq_msg_data(key), KEY_BYTES) &&
           (strcmp(text, wire->admitted[0].public_key) == 0 || strcmp(text, wire->admitted[1].public_key) == 0);
}

/* ZAP, which is ZeroMQ's RFC 27. */
void wire_admit(struct wire *wire)
{
    enum { VERSION_FRAME, SEQUENCE_FRAME, ADDRESS_FRAME = 3, KEY_FRAME = 6, FRAMES };
    for (zmq_msg_t frames[FRAMES]; receive_frames(wire->gatekeeper, frames, FRAMES);) {
        bool admitted = is_admitted(wire, &frames[KEY_FRAME]);
        if (!admitted)
            notice("refused a connection from %.*s: its key is not yours", (int)zmq_msg_size(&frames[ADDRESS_FRAME]),
                   (const char *)zmq_msg_data(&frames[ADDRESS_FRAME]));
        zmq_msg_send(&frames[VERSION_FRAME], wire->gatekeeper, ZMQ_SNDMORE);
        zmq_msg_send(&frames[SEQUENCE_FRAME], wire->gatekeeper, ZMQ_SNDMORE);
        const char *const reply[] = {admitted ? "200" : "400", "", "", ""};
        for (size_t i = 0; i < COUNT_OF(reply); i++)
            zmq_send(wire->gatekeeper, reply[i], strlen(reply[i]), i + 1 < COUNT_OF(reply) ? ZMQ_SNDMORE : 0);
        for (size_t i = 0; i < FRAMES; i++)
            zmq_msg_close(&frames[i]);
    }
}

unsigned wire_event(struct wire *wire)
{
    zmq_msg_t frame;
    uint16_t event = 0;
    if (receive_frames(wire->monitor, &frame, 1)) {
        memcpy(&event, zmq_msg_data(&frame), sizeof event);
        zmq_msg_close(&frame);
    }
    return event;
}

bool wire_send(struct wire *wire, struct reader peer, struct buffer head, struct reader tail)
{
    buffer_put_bytes(&head, tail.at, reader_left(&tail));
    bool sent = (!peer.at || TEMP_FAILURE_RETRY(zmq_send(wire->socket, peer.at, reader_left(&peer),
                                                         ZMQ_SNDMORE | ZMQ_DONTWAIT)) >= 0) &&
                TEMP_FAILURE_RETRY(zmq_send(wire->socket, head.data, head.size, ZMQ_DONTWAIT)) >= 0;
    buffer_free(&head);
    return sent;
}

bool wire_receive(struct wire *wire, struct delivery *delivery)
{
    zmq_msg_t frames[2];
    size_t expected = wire->gatekeeper ? 2 : 1, count = receive_frames(wire->socket, frames, expected);
    if (!count)
        return false;
    zmq_msg_init(&delivery->peer);
    zmq_msg_init(&delivery->body);
    zmq_msg_move(&delivery->body, &frames[expected - 1]);
    zmq_msg_move(&delivery->peer, &frames[0]);
    delivery->has_more = count > expected;
    return true;
}

void delivery_close(struct delivery *delivery)
{
    zmq_msg_close(&delivery->peer);
    zmq_msg_close(&delivery->body);
}
