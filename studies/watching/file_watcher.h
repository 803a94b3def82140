/* Notices when files change. It asks by name, now and then, rather than waiting for the kernel's word: that follows
 * editors that save by renaming, links that are pointed elsewhere, files that do not exist yet, and network file
 * systems. A zeroed file watcher watches nothing. */
#pragma once

#include "base/words.h"

#include <time.h>

struct file_watcher {
    struct words paths;
    struct sighting *sightings; /* by path */
    struct timespec reset_time;
};

/* Call it before reading the files: how they are now counts as unchanged. */
void file_watcher_reset(struct file_watcher *watcher);
/* Call it after reading them. Returns false if one that is new to it may have changed since the reset. */
bool file_watcher_add(struct file_watcher *watcher, const struct words *paths);

/* The path of a file that has changed, or NULL. */
const char *file_watcher_changed(const struct file_watcher *watcher);
/* Waits until one has, and the writing has paused. Returns NULL if the user interrupts. */
const char *file_watcher_wait(struct file_watcher *watcher);

void file_watcher_free(struct file_watcher *watcher);
