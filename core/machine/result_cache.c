#include "core/machine/result_cache.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/words.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* NULL if the user has no home. */
static char *folder_of(const char *section)
{
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (cache && *cache)
        return format_text("%s/livesim/%s", cache, section);
    return home && *home ? format_text("%s/.cache/livesim/%s", home, section) : NULL;
}

static char *path_of(const char *folder, struct hash key)
{
    return format_text("%s/%016lx%016lx", folder, key.high, key.low);
}

/* The last bytes of an entry. With the key in it, an entry under another's name is damaged too. */
static struct hash seal_of(const uint8_t *content, size_t bytes, struct hash key)
{
    struct hash hash = hash_bytes(content, bytes);
    return (struct hash){hash.low ^ key.low, hash.high ^ key.high};
}

bool result_cache_load(const char *section, struct hash key, struct buffer *content)
{
    char *folder = folder_of(section), *path = folder ? path_of(folder, key) : NULL;
    struct error ignored;
    struct hash seal;
    content->size = 0;
    bool found = path && read_file(path, RESULT_CACHE_LIMIT_BYTES, content, &ignored) && content->size >= sizeof seal;
    if (found) {
        content->size -= sizeof seal;
        memcpy(&seal, content->data + content->size, sizeof seal);
        found = hash_equal(seal, seal_of(content->data, content->size, key));
    }
    free(path);
    free(folder);
    return found;
}

static void make_folders(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    mkdir(path, 0700);
}

struct entry {
    char *path;
    struct stat status;
};

static int newest_first(const void *a, const void *b)
{
    time_t first = ((const struct entry *)a)->status.st_mtime, second = ((const struct entry *)b)->status.st_mtime;
    return (first < second) - (first > second);
}

static void prune(const char *folder)
{
    struct words names = {0};
    words_list_folder(&names, folder, "");
    struct entry *entries = allocate(names.count, sizeof *entries);
    for (size_t i = 0; i < names.count; i++)
        stat(entries[i].path = format_text("%s/%s", folder, names.items[i]), &entries[i].status);
    qsort(entries, names.count, sizeof *entries, newest_first);
    for (size_t i = 0, bytes = 0; i < names.count; i++) {
        if ((bytes += (size_t)entries[i].status.st_blocks * 512) > RESULT_CACHE_LIMIT_BYTES)
            unlink(entries[i].path);
        free(entries[i].path);
    }
    free(entries);
    words_free(&names);
}

static bool write_entry(const char *folder, struct hash key, const struct buffer *content)
{
    char *path = path_of(folder, key), *temporary = format_text("%s.XXXXXX", path);
    struct hash seal = seal_of(content->data, content->size, key);
    int file = mkostemp(temporary, O_CLOEXEC);
    bool written = file >= 0 && write_all(file, content->data, content->size) && write_all(file, &seal, sizeof seal) &&
                   rename(temporary, path) == 0;
    int cause = errno;
    if (file >= 0 && !written)
        unlink(temporary);
    if (file >= 0)
        close(file);
    free(temporary);
    free(path);
    errno = cause;
    return written;
}

void result_cache_store(const char *section, struct hash key, const struct buffer *content)
{
    enum { PRUNE_ONE_IN = 16 };
    static bool warned;
    char *folder = folder_of(section);
    if (!folder)
        return;
    make_folders(folder);
    if (!write_entry(folder, key, content) && !warned) {
        warning("cannot write to %s (%s), so results will not be remembered; XDG_CACHE_HOME chooses another folder",
                folder, strerror(errno));
        warned = true;
    }
    if (key.low % PRUNE_ONE_IN == 0)
        prune(folder);
    free(folder);
}
