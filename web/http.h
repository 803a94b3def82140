/* An HTTP server for one user on a host that others share: it listens on loopback, admits only requests that have its
 * token and come from its own page or from no page, and gives a client a few seconds. It owns its streams of events. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"
#include "base/error.h"
#include "base/map.h"
#include "base/units.h"

#include <event2/http.h>
#include <jansson.h>

enum { HTTP_CONFLICT = 409, HTTP_FORBIDDEN = 403 };

struct http {
    struct evhttp *server;
    unsigned port;
    struct short_text token;
    void (*on_request)(void *context, struct evhttp_request *request); /* once it is admitted */
    void *context;

    struct evhttp_request **streams;
    size_t stream_count;
    uint64_t sequence;    /* the number of the last event */
    struct buffer unsent; /* events */
    struct event *sending;
    struct map clients;
    struct arena client_memory;
};

/* For one that has its handler and its context. Close it whether or not it opened. */
bool http_open(struct http *http, struct event_base *base, unsigned port, bool or_any, struct error *error);
void http_close(struct http *http);

/* 128 bits from the kernel, in hexadecimal. */
bool random_secret(struct short_text *secret, struct error *error);

void http_reply(struct evhttp_request *request, int status, const char *type, const void *body, size_t bytes);
/* Takes the value. */
void http_reply_json(struct evhttp_request *request, int status, json_t *value);
void http_refuse(struct evhttp_request *request, int status, const char *message);

/* Answers with server-sent events, from now until the client goes. */
void http_stream(struct http *http, struct evhttp_request *request);
/* `line` has no line break in it. Waking a browser for every sample would slow the run, so an event that is not
 * `urgent` may wait a moment for others. */
void http_publish(struct http *http, const char *name, const char *line, bool urgent);
