/* Notices when files change. It asks by name, now and then, rather than waiting for the kernel's word: that follows
 * editors that save by renaming, links that are pointed elsewhere, files that do not exist yet, and network file
 * systems. A zeroed vigil watches nothing. */
#pragma once

#include "core/base/words.h"

#include <time.h>

struct vigil {
    struct words paths;
    struct sighting *sightings; /* by path */
    struct timespec reset_time;
};

/* Call it before reading the files: how they are now counts as unchanged. */
void vigil_reset(struct vigil *vigil);
/* Call it after reading them. Returns false if one that is new to it may have changed since the reset. */
bool vigil_add(struct vigil *vigil, const struct words *paths);

/* The path of a file that has changed, or NULL. */
const char *vigil_changed(const struct vigil *vigil);
/* Waits until one has, and the writing has paused. Returns NULL if the user interrupts. */
const char *vigil_wait(struct vigil *vigil);

void vigil_free(struct vigil *vigil);
