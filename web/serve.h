/* The live page's server, on the working folder. It borrows its request. */
#pragma once

#include "base/error.h"

#include <jansson.h>

struct serve_request {
    unsigned port;         /* 0 for any that is free */
    bool any_port_will_do; /* if that one is taken */
    const char *page_folder, *machine_folder;
    const char *machine;         /* to begin with */
    json_t *machines, *programs; /* the bundled ones: arrays of objects with a `machine`, and with a `program` */
    json_t *plugin_options, *run_options; /* arrays of words for the commands; the second includes the first */
    void (*on_listening)(void *context, const char *address);
    void *context;
};

/* Returns when the user interrupts. */
bool serve(const struct serve_request *request, struct error *error);
