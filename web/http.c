#include "web/http.h"

#include "base/host.h"
#include "web/subprocess.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/keyvalq_struct.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

enum { BURST_MICROSECONDS = 250000 };
enum {
    PATIENCE_SECONDS = 5,
    HEADER_LIMIT_BYTES = 64 << 10,
    BODY_LIMIT_BYTES = 2 << 20,
    BACKLOG_LIMIT_BYTES = 32 << 20
};

bool random_secret(struct short_text *secret, struct error *error)
{
    uint64_t bits[2];
    if (getentropy(bits, sizeof bits) < 0)
        return fail(error, "cannot get random bytes: %s", strerror(errno));
    snprintf(secret->text, sizeof secret->text, "%016lx%016lx", bits[0], bits[1]);
    return true;
}

static void add_headers(struct evhttp_request *request, const char *type)
{
    static const char *const always[][2] = {{"Cache-Control", "no-store"},
                                            {"Connection", "close"},
                                            {"Referrer-Policy", "same-origin"},
                                            {"X-Content-Type-Options", "nosniff"},
                                            {"X-Frame-Options", "DENY"}};
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    for (size_t i = 0; i < COUNT_OF(always); i++)
        evhttp_add_header(headers, always[i][0], always[i][1]);
}

void http_reply(struct evhttp_request *request, int status, const char *type, const void *body, size_t bytes)
{
    add_headers(request, type);
    evbuffer_add(evhttp_request_get_output_buffer(request), body, bytes);
    evhttp_send_reply(request, status, NULL, NULL);
}

void http_reply_json(struct evhttp_request *request, int status, json_t *value)
{
    char *text = json_dumps(value, JSON_REAL_PRECISION(15));
    if (!text)
        out_of_memory();
    http_reply(request, status, "application/json", text, strlen(text));
    free(text);
    json_decref(value);
}

void http_refuse(struct evhttp_request *request, int status, const char *message)
{
    http_reply_json(request, status,
                    json_pack("{si ss so}", "format", 1, "event", "error", "message", json_lenient(message)));
}

/* Any port will do, since a tunnel may change it. Another name that leads here is an attack through the DNS. */
static bool is_local(const char *host)
{
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};
    for (size_t i = 0; host && i < COUNT_OF(names); i++) {
        size_t length = strlen(names[i]);
        if (strncmp(host, names[i], length) == 0 &&
            (!host[length] || (host[length] == ':' && !host[length + 1 + strspn(host + length + 1, "0123456789")])))
            return true;
    }
    return false;
}

/* Takes as long whichever letter is wrong. */
static bool is_token(const struct http *http, const char *given)
{
    size_t length = strlen(http->token.text);
    if (!given || strlen(given) != length)
        return false;
    volatile unsigned difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= (unsigned)(given[i] ^ http->token.text[i]);
    return !difference;
}

static bool has_token(const struct http *http, struct evhttp_request *request)
{
    static const char scheme[] = "Bearer ";
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request)),
               *header = evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization");
    struct evkeyvalq pairs;
    bool found =
        evhttp_parse_query_str(query ? query : "", &pairs) == 0 && is_token(http, evhttp_find_header(&pairs, "token"));
    evhttp_clear_headers(&pairs);
    return found || (header && starts_with(header, scheme) && is_token(http, header + strlen(scheme)));
}

static void admit(struct evhttp_request *request, void *argument)
{
    static const char scheme[] = "http://";
    struct http *http = argument;
    struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
    const char *host = evhttp_find_header(headers, "Host"), *origin = evhttp_find_header(headers, "Origin");
    if (!is_local(host))
        http_refuse(request, HTTP_FORBIDDEN, "the host must be 127.0.0.1 or localhost");
    else if (origin && (!starts_with(origin, scheme) || strcmp(origin + strlen(scheme), host) != 0))
        http_refuse(request, HTTP_FORBIDDEN, "requests from other pages are refused");
    else if (!has_token(http, request))
        http_refuse(request, HTTP_FORBIDDEN,
                    "the token is missing or wrong; use the address that livesim serve printed");
    else
        http->on_request(http->context, request);
}

/* libevent's limit is on silence, which a client could break with a byte now and then. So there is one on the whole of
 * a request too; a connection has only one. libevent does not say when a connection has gone, so a record is kept for
 * each address that it has used for one. */
struct client {
    struct bufferevent *connection;
    double deadline;
};

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *argument)
{
    struct client *client = argument;
    if (!change->n_added)
        return;
    if (!(client->deadline > 0))
        client->deadline = monotonic_seconds() + PATIENCE_SECONDS;
    if (monotonic_seconds() > client->deadline || evbuffer_get_length(input) > 2 * (size_t)BODY_LIMIT_BYTES)
        shutdown(bufferevent_getfd(client->connection), SHUT_RDWR);
}

static struct bufferevent *connect_client(struct event_base *base, void *argument)
{
    struct http *http = argument;
    struct bufferevent *connection = bufferevent_socket_new(base, -1, 0);
    if (!connection)
        out_of_memory();
    struct client *client = map_get(&http->clients, (uintptr_t)connection);
    if (!client)
        map_put(&http->clients, (uintptr_t)connection,
                client = arena_allocate(&http->client_memory, 1, sizeof *client));
    *client = (struct client){.connection = connection};
    evbuffer_add_cb(bufferevent_get_input(connection), on_input, client);
    return connection;
}

static struct bufferevent *connection_of(struct evhttp_request *request)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));
}

static void send_chunk(struct evhttp_request *stream, const struct buffer *text)
{
    struct evbuffer *chunk = evbuffer_new();
    if (!chunk || evbuffer_add(chunk, text->data, text->size) < 0)
        out_of_memory();
    if (evbuffer_get_length(bufferevent_get_output(connection_of(stream))) > BACKLOG_LIMIT_BYTES)
        shutdown(bufferevent_getfd(connection_of(stream)), SHUT_RDWR);
    else
        evhttp_send_reply_chunk(stream, chunk);
    evbuffer_free(chunk);
}

static void send_events(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct http *http = argument;
    for (size_t i = 0; http->unsent.size && i < http->stream_count; i++)
        send_chunk(http->streams[i], &http->unsent);
    http->unsent.size = 0;
}

static void keep_quiet(int severity, const char *message)
{
    (void)severity, (void)message;
}

bool http_open(struct http *http, struct event_base *base, unsigned port, bool or_any, struct error *error)
{
    event_set_log_callback(keep_quiet);
    if (!(http->server = evhttp_new(base)) || !(http->sending = evtimer_new(base, send_events, http)))
        out_of_memory();
    evhttp_set_gencb(http->server, admit, http);
    evhttp_set_bevcb(http->server, connect_client, http);
    evhttp_set_timeout(http->server, PATIENCE_SECONDS);
    evhttp_set_max_headers_size(http->server, HEADER_LIMIT_BYTES);
    evhttp_set_max_body_size(http->server, BODY_LIMIT_BYTES);
    evhttp_set_allowed_methods(http->server, EVHTTP_REQ_GET | EVHTTP_REQ_POST | EVHTTP_REQ_PUT | EVHTTP_REQ_DELETE);

    struct evhttp_bound_socket *bound = evhttp_bind_socket_with_handle(http->server, "127.0.0.1", (uint16_t)port);
    if (!bound && or_any)
        bound = evhttp_bind_socket_with_handle(http->server, "127.0.0.1", 0);
    struct sockaddr_in address = {0};
    if (!bound ||
        getsockname(evhttp_bound_socket_get_fd(bound), (struct sockaddr *)&address, &(socklen_t){sizeof address}) < 0)
        return fail(error, "cannot listen on port %u: %s; --port 0 takes any that is free", port, strerror(errno));
    /* Connections inherit this. Without it, an event could wait 40 ms for the one before to be acknowledged. */
    setsockopt(evhttp_bound_socket_get_fd(bound), IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    http->port = ntohs(address.sin_port);
    return random_secret(&http->token, error);
}

void http_close(struct http *http)
{
    if (http->server)
        evhttp_free(http->server);
    if (http->sending)
        event_free(http->sending);
    buffer_free(&http->unsent);
    free(http->streams);
    map_free(&http->clients);
    arena_free(&http->client_memory);
}

/* A request whose client has gone is ours to end. Otherwise the server is closing, and frees it. */
static void on_stream_closed(struct evhttp_connection *connection, void *argument)
{
    struct http *http = argument;
    for (size_t i = http->stream_count; i-- > 0;) {
        struct evhttp_request *request = http->streams[i];
        struct evhttp_connection *own = evhttp_request_get_connection(request);
        if (!own || own == connection)
            http->streams[i] = http->streams[--http->stream_count];
        if (!own)
            evhttp_send_reply_end(request);
    }
}

static void add_event(struct http *http, const char *name, const char *line)
{
    buffer_print(&http->unsent, "event: %s\nid: %lu\ndata: %s\n\n", name, http->sequence, line);
}

void http_stream(struct http *http, struct evhttp_request *request)
{
    send_events(-1, 0, http);
    add_headers(request, "text/event-stream");
    evhttp_send_reply_start(request, HTTP_OK, NULL);
    bufferevent_set_timeouts(connection_of(request), NULL, &(struct timeval){.tv_sec = PATIENCE_SECONDS});
    evhttp_connection_set_closecb(evhttp_request_get_connection(request), on_stream_closed, http);
    http->streams = reallocate(http->streams, http->stream_count + 1, sizeof(struct evhttp_request *));
    http->streams[http->stream_count++] = request;
    add_event(http, "hello", "{\"format\": 1, \"event\": \"hello\"}");
    send_chunk(request, &http->unsent);
    http->unsent.size = 0;
}

void http_publish(struct http *http, const char *name, const char *line, bool urgent)
{
    http->sequence++;
    add_event(http, name, line);
    if (urgent)
        send_events(-1, 0, http);
    else if (!evtimer_pending(http->sending, NULL))
        evtimer_add(http->sending, &(struct timeval){.tv_usec = BURST_MICROSECONDS});
}
