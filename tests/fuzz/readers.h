/* Each gives any bytes to one of the readers of what comes from outside, and aborts if a promise is broken. None lets a
 * guest reach the host. */
#pragma once

#include "base/bytes.h"
#include "core/machine/modules/module.h"

#include <stdlib.h>

void fuzz_elf(struct reader in);
void fuzz_decoder(struct reader in);
void fuzz_yaml(struct reader in);
void fuzz_trace(struct reader in);
void fuzz_library(struct reader in);
void fuzz_message(struct reader in);

/* False if there is no reader of that name. */
bool fuzz(const char *name, struct reader in);

/* A path at which the bytes lie until the next call. */
const char *fuzz_file(struct reader in);
/* Those of the build in LIVESIM_FUZZ_BUILD, or else of this one. */
struct modules *fuzz_modules(void);

static inline void require(bool promise)
{
    if (!promise)
        abort();
}
