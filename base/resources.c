#include "base/resources.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/units.h"
#include "base/words.h"

#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* What follows `label` on the first line of a kernel file that starts with it; NULL if none does. */
static char *labelled_text(const char *path, const char *label)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    char line[4096], *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        if (starts_with(line, label))
            found = format_text("%.*s", (int)strcspn(line + strlen(label), "\n"), line + strlen(label));
    fclose(file);
    return found;
}

static uint64_t labelled_number(const char *folder, const char *name, const char *label, uint64_t otherwise)
{
    char *path = format_text("%s/%s", folder, name), *text = labelled_text(path, label), *end = text;
    uint64_t number = text ? strtoull(text, &end, 10) : 0;
    bool found = end != text;
    free(text);
    free(path);
    return found ? number : otherwise;
}

static void read_lines(const char *folder, const char *name, struct words *lines)
{
    enum { LIMIT_BYTES = 64 << 20 };
    struct buffer text = {0};
    char *path = format_text("%s/%s", folder, name);
    read_file(path, LIMIT_BYTES, &text, &(struct error){0});
    buffer_print(&text, "\n");
    words_split_filled(lines, (char *)text.data, '\n');
    buffer_free(&text);
    free(path);
}

static bool is_among(const char *word, const char *with_commas)
{
    struct words words = {0};
    words_split(&words, with_commas, ',');
    bool found = words_contain(&words, word);
    words_free(&words);
    return found;
}

/* From lines such as "4:cpu,cpuacct:/job". Version 2 has no controller in its line. */
static const char *group_of(const struct words *groups, const char *controller)
{
    for (size_t i = 0; i < groups->count; i++) {
        const char *first = strchr(groups->items[i], ':'), *second = first ? strchr(first + 1, ':') : NULL;
        char *controllers = second ? format_text("%.*s", (int)(second - first - 1), first + 1) : NULL;
        bool found = controllers && (controller ? is_among(controller, controllers) : !*controllers);
        free(controllers);
        if (found)
            return second + 1;
    }
    return NULL;
}

/* A container sees only the part of the tree below the mount's root. A batch job's limit is often on a group above its
 * own, so those are added too. */
static void add_folders(struct words *folders, const char *group, const char *root, const char *mount_point)
{
    size_t shared = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (!group || strncmp(group, root, shared) != 0 || (group[shared] && group[shared] != '/'))
        return;
    char *folder = format_text("%s%s/", mount_point, group + shared);
    for (char *slash; (slash = strrchr(folder, '/')) && slash >= folder + strlen(mount_point);) {
        *slash = '\0';
        words_add(folders, folder);
    }
    free(folder);
}

static void find_folders(const char *process, const char *controller, struct words *folders)
{
    enum { ROOT = 3, MOUNT_POINT, FEWEST_FIELDS = 10 };
    struct words groups = {0}, mounts = {0};
    read_lines(process, "cgroup", &groups);
    read_lines(process, "mountinfo", &mounts);
    for (size_t i = 0; i < mounts.count; i++) {
        struct words fields = {0};
        bool is_old = strstr(mounts.items[i], " - cgroup ");
        if (is_old || strstr(mounts.items[i], " - cgroup2 "))
            words_split(&fields, mounts.items[i], ' ');
        if (fields.count >= FEWEST_FIELDS && (!is_old || is_among(controller, fields.items[fields.count - 1])))
            add_folders(folders, group_of(&groups, is_old ? controller : NULL), fields.items[ROOT],
                        fields.items[MOUNT_POINT]);
        words_free(&fields);
    }
    words_free(&groups);
    words_free(&mounts);
}

/* "max" and -1 both mean no quota. */
static uint64_t processors_in(const char *folder)
{
    char *path = format_text("%s/cpu.max", folder), *text = labelled_text(path, "");
    uint64_t quota = labelled_number(folder, text ? "cpu.max" : "cpu.cfs_quota_us", "", UINT64_MAX),
             period = text && strchr(text, ' ') ? strtoull(strchr(text, ' '), NULL, 10)
                                                : labelled_number(folder, "cpu.cfs_period_us", "", 0);
    free(text);
    free(path);
    return quota == UINT64_MAX || !period ? UINT64_MAX : larger((quota + period - 1) / period, 1);
}

/* The files that a group has cached count as used, and are given up when there is need. */
static uint64_t available_in(const char *folder)
{
    static const char *const versions[][4] = {
        {"memory.max", "memory.current", "inactive_file ", "active_file "},
        {"memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file ", "total_active_file "}};
    for (size_t i = 0; i < COUNT_OF(versions); i++) {
        uint64_t limit = labelled_number(folder, versions[i][0], "", UINT64_MAX);
        if (limit >= 1UL << 62)
            continue;
        uint64_t used = labelled_number(folder, versions[i][1], "", 0),
                 cached = labelled_number(folder, "memory.stat", versions[i][2], 0) +
                          labelled_number(folder, "memory.stat", versions[i][3], 0);
        return limit - smaller(limit, used - smaller(used, cached));
    }
    return UINT64_MAX;
}

static uint64_t least_in_groups(const char *process, const char *controller, uint64_t (*amount_in)(const char *folder))
{
    struct words folders = {0};
    uint64_t least = UINT64_MAX;
    find_folders(process, controller, &folders);
    for (size_t i = 0; i < folders.count; i++)
        least = smaller(least, amount_in(folders.items[i]));
    words_free(&folders);
    return least;
}

uint64_t cgroup_processors(const char *process)
{
    return least_in_groups(process, "cpu", processors_in);
}

uint64_t cgroup_available_bytes(const char *process)
{
    return least_in_groups(process, "memory", available_in);
}

unsigned host_processors(void)
{
    cpu_set_t allowed;
    long count =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    return (unsigned)smaller((uint64_t)count, cgroup_processors("/proc/self"));
}

uint64_t host_available_bytes(void)
{
    return smaller(labelled_number("/proc", "meminfo", "MemAvailable:", UINT64_MAX >> 10) << 10,
                   cgroup_available_bytes("/proc/self"));
}

bool host_check_memory(struct error *error)
{
    static double next_look_seconds;
    if (monotonic_seconds() < next_look_seconds)
        return true;
    next_look_seconds = monotonic_seconds() + 0.02;
    uint64_t available = host_available_bytes();
    return available >= HOST_RESERVE_BYTES ||
           fail(error, "memory is running out: only %s is left; free some, or use a smaller input",
                format_rounded((double)available, "B").text);
}

uint64_t host_resident_bytes(void)
{
    return labelled_number("/proc/self", "status", "RssAnon:", 0) << 10;
}

uint64_t host_own_bytes(void)
{
    return labelled_number("/proc/self", "smaps_rollup", "Pss:", 0) << 10;
}

static uint64_t processes_in(const char *folder)
{
    return labelled_number(folder, "pids.max", "", UINT64_MAX);
}

uint64_t host_most_processes(void)
{
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    getrlimit(RLIMIT_NPROC, &limit);
    return smaller(limit.rlim_cur, least_in_groups("/proc/self", "pids", processes_in));
}
