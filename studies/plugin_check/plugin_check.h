/* Tests one part of a machine for what sampling takes for granted and for the laws, on made-up programs. */
#pragma once

#include "core/machine/description/description.h"

enum { CHECKS = 6 };

struct check {
    const char *name;
    bool passed;
    char detail[sizeof(struct error)];
};

struct plugin_report {
    struct check checks[CHECKS];
    size_t check_count; /* fewer if it does not run at all */
    double instructions_per_second, plain_instructions_per_second;
};

/* `plain` is the machine without the plugin, for comparing speed. Fails only if it is interrupted. */
bool plugin_check(const struct description *machine, size_t part, const struct description *plain,
                  struct plugin_report *report, struct error *error);
/* The same for the machine's power model, on the structures of `plain`. */
bool power_check(struct description *machine, const struct description *plain, struct plugin_report *report,
                 struct error *error);
