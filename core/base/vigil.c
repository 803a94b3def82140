#include "core/base/vigil.h"

#include "core/base/allocate.h"
#include "core/base/host.h"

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

void vigil_reset(struct vigil *vigil)
{
    /* The clock that files are stamped with. */
    clock_gettime(CLOCK_REALTIME_COARSE, &vigil->reset_time);
    for (size_t i = 0; i < vigil->paths.count; i++)
        vigil->sightings[i] = look_at(vigil->paths.items[i]);
}

bool vigil_add(struct vigil *vigil, const struct words *paths)
{
    bool settled = true;
    for (size_t i = 0; i < paths->count; i++) {
        if (words_contain(&vigil->paths, paths->items[i]))
            continue;
        size_t count = vigil->paths.count;
        APPEND(vigil->sightings, count, look_at(paths->items[i]));
        words_add(&vigil->paths, paths->items[i]);
        settled &= vigil->sightings[count - 1].change_nanoseconds < nanoseconds(vigil->reset_time);
    }
    return settled;
}

const char *vigil_changed(const struct vigil *vigil)
{
    for (size_t i = 0; i < vigil->paths.count; i++) {
        struct sighting now = look_at(vigil->paths.items[i]);
        if (memcmp(&now, &vigil->sightings[i], sizeof now) != 0)
            return vigil->paths.items[i];
    }
    return NULL;
}

const char *vigil_wait(struct vigil *vigil)
{
    for (const char *first = NULL, *latest; !interrupt_requested(); usleep(LOOK_MICROSECONDS)) {
        if (!(latest = vigil_changed(vigil)) && first)
            return first;
        if (latest)
            vigil_reset(vigil);
        first = first ? first : latest;
    }
    return NULL;
}

void vigil_free(struct vigil *vigil)
{
    words_free(&vigil->paths);
    free(vigil->sightings);
}
