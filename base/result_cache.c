#include "base/result_cache.h"

#include "base/allocate.h"
#include "base/atomic_file.h"
#include "base/host.h"
#include "base/warnings.h"
#include "base/words.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

char *result_cache_folder(const char *section)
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

/* NULL if the user has no home. */
static char *entry_path(const char *section, struct hash key)
{
    char *folder = result_cache_folder(section), *path = folder ? path_of(folder, key) : NULL;
    free(folder);
    return path;
}

bool result_cache_load(const char *section, struct hash key, struct buffer *content)
{
    char *path = entry_path(section, key);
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
    return found;
}

static void make_folders(char *path)
{
    make_parent_folders(path, 0700);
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
    char *path = path_of(folder, key);
    struct hash seal = seal_of(content->data, content->size, key);
    struct buffer sealed = {0};
    buffer_put_bytes(&sealed, content->data, content->size);
    buffer_put_bytes(&sealed, &seal, sizeof seal);
    bool written = replace_file(path, &sealed, &(struct error){0});
    int cause = errno;
    buffer_free(&sealed);
    free(path);
    errno = cause;
    return written;
}

static bool try_store(const char *section, struct hash key, const struct buffer *content)
{
    enum { PRUNE_ONE_IN = 16 };
    char *folder = result_cache_folder(section);
    if (!folder)
        return true;
    make_folders(folder);
    if (key.low % PRUNE_ONE_IN == 0)
        prune(folder);
    bool written = write_entry(folder, key, content);
    int cause = errno;
    free(folder);
    errno = cause;
    return written;
}

void result_cache_store(const char *section, struct hash key, const struct buffer *content)
{
    static bool warned;
    if (try_store(section, key, content) || warned)
        return;
    const char *cause = strerror(errno);
    char *folder = result_cache_folder(section);
    notice("cannot write to %s (%s), so results will not be remembered; XDG_CACHE_HOME chooses another folder", folder,
           cause);
    warned = true;
    free(folder);
}

bool result_cache_lock(const char *section, struct hash key, int *lock, struct error *error)
{
    enum { PAUSE_MICROSECONDS = 2000 };
    char *folder = result_cache_folder(section), *path = folder ? format_text("%s.lock", folder) : NULL;
    if (folder)
        make_folders(folder);
    *lock = path ? open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
    free(path);
    free(folder);
    /* Each key has a byte of one empty file. A blocking wait would be restarted after Ctrl-C. */
    struct flock byte = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)(key.low >> 2), .l_len = 1};
    while (*lock >= 0 && fcntl(*lock, F_OFD_SETLK, &byte) < 0 && errno == EAGAIN) {
        if (!interrupt_check(error))
            return false;
        usleep(PAUSE_MICROSECONDS);
    }
    return true;
}

void result_cache_unlock(int lock)
{
    if (lock >= 0)
        close(lock);
}

size_t result_cache_keys(const char *section, struct hash **keys)
{
    enum { HALF_DIGITS = 16 };
    char *folder = result_cache_folder(section);
    struct words names = {0};
    size_t count = 0;
    *keys = NULL;
    if (folder)
        words_list_folder(&names, folder, "");
    for (size_t i = 0; i < names.count; i++) {
        char *name = names.items[i];
        if (strlen(name) != 2 * HALF_DIGITS)
            continue;
        uint64_t low = strtoull(name + HALF_DIGITS, NULL, 16);
        name[HALF_DIGITS] = '\0';
        APPEND(*keys, count, (struct hash){low, strtoull(name, NULL, 16)});
    }
    words_free(&names);
    free(folder);
    return count;
}

bool result_cache_clear(const char *section, size_t *count, struct error *error)
{
    char *folder = result_cache_folder(section);
    struct words names = {0};
    bool cleared = true;
    if (folder)
        words_list_folder(&names, folder, "");
    for (*count = 0; cleared && *count < names.count; ++*count) {
        char *path = format_text("%s/%s", folder, names.items[*count]);
        cleared = remove(path) == 0 || errno == ENOENT || fail(error, "cannot remove %s: %s", path, strerror(errno));
        free(path);
    }
    words_free(&names);
    free(folder);
    return cleared;
}
