#include "studies/watching/file_watcher.h"

#include "base/allocate.h"
#include "base/host.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LOOK_MICROSECONDS = 10000 };

/* All zero for a file that is not there. */
struct sighting {
    uint64_t device, inode, bytes;
    int64_t change_nanoseconds;
};

static int64_t nanoseconds(struct timespec time)
{
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

static struct sighting look_at(const char *path)
{
    struct stat status;
    if (stat(path, &status) < 0)
        return (struct sighting){0};
    return (struct sighting){status.st_dev, status.st_ino, (uint64_t)status.st_size, nanoseconds(status.st_ctim)};
}

void file_watcher_reset(struct file_watcher *watcher)
{
    /* The clock that files are stamped with. */
    clock_gettime(CLOCK_REALTIME_COARSE, &watcher->reset_time);
    for (size_t i = 0; i < watcher->paths.count; i++)
        watcher->sightings[i] = look_at(watcher->paths.items[i]);
}

bool file_watcher_add(struct file_watcher *watcher, const struct words *paths)
{
    bool settled = true;
    for (size_t i = 0; i < paths->count; i++) {
        if (words_contain(&watcher->paths, paths->items[i]))
            continue;
        size_t count = watcher->paths.count;
        APPEND(watcher->sightings, count, look_at(paths->items[i]));
        words_add(&watcher->paths, paths->items[i]);
        settled &= watcher->sightings[count - 1].change_nanoseconds < nanoseconds(watcher->reset_time);
    }
    return settled;
}

const char *file_watcher_changed(const struct file_watcher *watcher)
{
    for (size_t i = 0; i < watcher->paths.count; i++) {
        struct sighting now = look_at(watcher->paths.items[i]);
        if (memcmp(&now, &watcher->sightings[i], sizeof now) != 0)
            return watcher->paths.items[i];
    }
    return NULL;
}

const char *file_watcher_wait(struct file_watcher *watcher)
{
    for (const char *first = NULL, *latest; !interrupt_requested(); usleep(LOOK_MICROSECONDS)) {
        if (!(latest = file_watcher_changed(watcher)) && first)
            return first;
        if (latest)
            file_watcher_reset(watcher);
        first = first ? first : latest;
    }
    return NULL;
}

void file_watcher_free(struct file_watcher *watcher)
{
    words_free(&watcher->paths);
    free(watcher->sightings);
}
