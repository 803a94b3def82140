#include "core/sampling/passes/kept_states.h"

#include "base/allocate.h"
#include "base/resources.h"
#include "base/runtime_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { MEMORY_PER_STATES = 8, PROCESSES_PER_STATES = 4, MOST_STATES = 2048, PATIENCE_SECONDS = 10 };

/* A head's number is its process's, with this added. */
#define HEAD (1UL << 63)

static int own_lifeline[2];

static uint64_t owner_of(int lifeline)
{
    struct stat status;
    return lifeline && fstat(lifeline, &status) == 0 ? status.st_ino : 0;
}

struct hash kept_key(uint64_t content, int keeper)
{
    if (!keeper && !own_lifeline[0] && pipe2(own_lifeline, O_CLOEXEC) < 0)
        return (struct hash){0};
    return (struct hash){content | 1, owner_of(keeper ? keeper : own_lifeline[0])};
}

int kept_lifeline(struct hash key, int keeper)
{
    return key.high == owner_of(keeper) ? keeper : own_lifeline[0];
}

static int open_socket(struct hash key, uint64_t number, int (*attach)(int, const struct sockaddr *, socklen_t))
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "livesim/%lx/%lx/%lx", key.high, key.low,
                          number),
        end = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (end < 0 ||
        attach(end, (struct sockaddr *)&address, (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length)) == 0)
        return end;
    int cause = errno;
    close(end);
    errno = cause;
    return -1;
}

static int bind_and_listen(int end, const struct sockaddr *address, socklen_t bytes)
{
    return bind(end, address, bytes) < 0 ? -1 : listen(end, SOMAXCONN);
}

static int connect_to(int end, const struct sockaddr *address, socklen_t bytes)
{
    return connect(end, address, bytes);
}

static int unless_foreign(int connection)
{
    struct ucred peer;
    socklen_t bytes = sizeof peer;
    if (connection < 0 ||
        (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &bytes) == 0 && peer.uid == geteuid()))
        return connection;
    close(connection);
    return -1;
}

int kept_listen(struct hash key, uint64_t number)
{
    return open_socket(key, number, bind_and_listen);
}

int kept_listen_as_head(struct hash key)
{
    return kept_listen(key, HEAD + (uint64_t)getpid());
}

int kept_accept(int listener)
{
    return unless_foreign(accept4(listener, NULL, NULL, SOCK_CLOEXEC));
}

int kept_connect(struct hash key, uint64_t number)
{
    return unless_foreign(open_socket(key, number, connect_to));
}

/* It tries to take the name, since connecting would wake the state. */
bool kept_is_listening(struct hash key, uint64_t number)
{
    int listener = kept_listen(key, number);
    if (listener < 0)
        return errno == EADDRINUSE;
    close(listener);
    return false;
}

struct entry {
    struct hash key;
    uint64_t head;
    struct room used;
    struct timespec last_use;
};

struct name {
    char text[96];
};

static struct name name_of(const struct entry *entry)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%lx-%lx-%lx-%lx-%lx.states", entry->key.high, entry->key.low, entry->head,
             entry->used.states, entry->used.bytes);
    return name;
}

struct registry {
    int folder;
    struct entry *entries; /* the longest unused first */
    size_t count;
};

static int by_last_use(const void *a, const void *b)
{
    struct timespec first = ((const struct entry *)a)->last_use, second = ((const struct entry *)b)->last_use;
    return first.tv_sec != second.tv_sec ? (first.tv_sec > second.tv_sec) - (first.tv_sec < second.tv_sec)
                                         : (first.tv_nsec > second.tv_nsec) - (first.tv_nsec < second.tv_nsec);
}

/* Removes the files of heads that were killed. */
static struct registry registry_open(void)
{
    struct registry registry = {.folder = runtime_folder_open(&(struct error){0})};
    struct words names = {0};
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", registry.folder);
    words_list_folder(&names, path, ".states");
    for (size_t i = 0; i < names.count; i++) {
        struct entry entry;
        struct stat status;
        char *at = names.items[i];
        uint64_t *fields[] = {&entry.key.high, &entry.key.low, &entry.head, &entry.used.states, &entry.used.bytes};
        for (size_t j = 0; j < COUNT_OF(fields); j++)
            *fields[j] = strtoul(at + (*at == '-'), &at, 16);
        if (!kept_is_listening(entry.key, HEAD + entry.head))
            unlinkat(registry.folder, name_of(&entry).text, 0);
        if (fstatat(registry.folder, name_of(&entry).text, &status, 0) < 0)
            continue;
        entry.last_use = status.st_mtim;
        APPEND(registry.entries, registry.count, entry);
    }
    if (registry.count)
        qsort(registry.entries, registry.count, sizeof *registry.entries, by_last_use);
    words_free(&names);
    return registry;
}

static void registry_close(struct registry *registry)
{
    if (registry->folder >= 0)
        close(registry->folder);
    free(registry->entries);
}

static struct entry own_entry;

void kept_register(struct hash key, struct room used)
{
    int folder = runtime_folder_open(&(struct error){0});
    own_entry = (struct entry){key, (uint64_t)getpid(), .used = used};
    close(openat(folder, name_of(&own_entry).text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    close(folder);
}

void kept_unregister(void)
{
    int folder = runtime_folder_open(&(struct error){0});
    unlinkat(folder, name_of(&own_entry).text, 0);
    close(folder);
}

/* Returns the file, or -1 if it cannot be locked at once. */
static int lock_entry(const struct registry *registry, const struct entry *entry, int kind)
{
    int file = openat(registry->folder, name_of(entry).text, O_RDWR | O_CLOEXEC);
    if (file < 0 || flock(file, kind | LOCK_NB) == 0)
        return file;
    close(file);
    return -1;
}

void kept_hold(struct hold *hold, struct hash key)
{
    struct hold old = *hold;
    struct registry registry = registry_open();
    *hold = (struct hold){0};
    for (const struct entry *each = registry.entries; each < registry.entries + registry.count; each++) {
        int file = hash_equal(each->key, key) ? lock_entry(&registry, each, LOCK_SH) : -1;
        if (file < 0)
            continue;
        futimens(file, NULL);
        APPEND(hold->files, hold->count, file);
    }
    registry_close(&registry);
    kept_release(&old);
}

/* A child may have the files open too. */
void kept_release(struct hold *hold)
{
    for (size_t i = 0; i < hold->count; i++) {
        flock(hold->files[i], LOCK_UN);
        close(hold->files[i]);
    }
    free(hold->files);
    *hold = (struct hold){0};
}

static void end_entry(const struct entry *entry)
{
    int connection = kept_connect(entry->key, HEAD + entry->head);
    if (connection < 0)
        return;
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = PATIENCE_SECONDS},
               sizeof(struct timeval));
    TEMP_FAILURE_RETRY(read(connection, &(char){0}, 1));
    close(connection);
}

struct room kept_make_room(size_t passes)
{
    struct registry registry = registry_open();
    struct room used = {0};
    for (size_t i = 0; i < registry.count; i++)
        used =
            (struct room){used.bytes + registry.entries[i].used.bytes, used.states + registry.entries[i].used.states};
    struct room all = {(host_available_bytes() + used.bytes) / MEMORY_PER_STATES,
                       smaller(MOST_STATES, host_most_processes() / PROCESSES_PER_STATES)};
    for (const struct entry *each = registry.entries;
         each < registry.entries + registry.count && (used.bytes > all.bytes / 2 || used.states > all.states / 2);
         each++) {
        int file = lock_entry(&registry, each, LOCK_EX);
        if (file < 0)
            continue;
        end_entry(each);
        close(file);
        used = (struct room){used.bytes - each->used.bytes, used.states - each->used.states};
    }
    all = registry.folder < 0 ? used : all;
    registry_close(&registry);
    return (struct room){(all.bytes - smaller(used.bytes, all.bytes)) / passes,
                         (all.states - smaller(used.states, all.states)) / passes};
}

void kept_end_all(int keeper)
{
    uint64_t owner = owner_of(keeper ? keeper : own_lifeline[0]);
    if (!owner)
        return;
    struct registry registry = registry_open();
    for (size_t i = 0; i < registry.count; i++)
        if (registry.entries[i].key.high == owner)
            end_entry(&registry.entries[i]);
    registry_close(&registry);
}
