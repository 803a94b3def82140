#include "base/host.h"

#include "base/allocate.h"
#include "base/units.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static volatile sig_atomic_t interrupted;
static bool (*interrupt_condition)(void *argument);
static void *interrupt_argument;

bool read_all(int descriptor, void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        errno = 0;
        ssize_t step = TEMP_FAILURE_RETRY(read(descriptor, (char *)bytes + done, count - done));
        if (step <= 0)
            return false;
        done += (size_t)step;
    }
    return true;
}

bool write_all(int descriptor, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        ssize_t step = TEMP_FAILURE_RETRY(write(descriptor, (const char *)bytes + done, count - done));
        if (step < 0)
            return false;
        done += (size_t)step;
    }
    return true;
}

bool read_file(const char *path, size_t limit_bytes, struct buffer *content, struct error *error)
{
    enum { STEP_BYTES = 1 << 16 };
    /* Without O_NONBLOCK, opening a named pipe that nobody writes to would never return. */
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return reject(error, "%s: %s", path, strerror(errno));
    fcntl(descriptor, F_SETFL, 0);
    ssize_t step;
    while ((step = read(descriptor, buffer_reserve(content, STEP_BYTES), STEP_BYTES)) > 0) {
        content->size += (size_t)step;
        if (content->size > limit_bytes)
            break;
    }
    int cause = errno;
    close(descriptor);
    if (step < 0)
        return reject(error, "%s: %s", path, strerror(cause));
    if (content->size > limit_bytes)
        return reject(error, "%s: larger than the limit of %s", path,
                      format_exact((double)limit_bytes, UNIT_BYTES).text);
    return true;
}

bool same_file(const char *path, const char *other_path)
{
    struct stat own, other;
    return stat(path, &own) == 0 && stat(other_path, &other) == 0 && own.st_dev == other.st_dev &&
           own.st_ino == other.st_ino;
}

bool file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool is_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

bool files_contain(const struct words *paths, const char *path)
{
    for (size_t i = 0; i < paths->count; i++)
        if (same_file(paths->items[i], path))
            return true;
    return false;
}

void make_parent_folders(char *path, mode_t mode)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, mode);
    }
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

bool remove_folder(const char *path)
{
    enum { MOST_DESCRIPTORS = 16 };
    return nftw(path, remove_entry, MOST_DESCRIPTORS, FTW_DEPTH | FTW_PHYS) == 0;
}

char *absolute_path(const char *path)
{
    char *resolved = realpath(path, NULL);
    return resolved ? resolved : copy_text(path);
}

char *find_on_path(const char *name)
{
    struct words folders = {0};
    char *path = strchr(name, '/') && access(name, X_OK) == 0 ? copy_text(name) : NULL;
    words_split_filled(&folders, strchr(name, '/') ? NULL : getenv("PATH"), ':');
    for (size_t i = 0; !path && i < folders.count; i++)
        if (access(path = format_text("%s/%s", folders.items[i], name), X_OK) < 0) {
            free(path);
            path = NULL;
        }
    words_free(&folders);
    return path;
}

static double seconds_of(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double monotonic_seconds(void)
{
    return seconds_of(CLOCK_MONOTONIC);
}

double processor_seconds(void)
{
    return seconds_of(CLOCK_PROCESS_CPUTIME_ID);
}

void interrupt_request(void)
{
    interrupted = 1;
}

bool interrupt_check(struct error *error)
{
    if (!interrupt_requested())
        return true;
    error_set(error, ERROR_INTERRUPTED, "interrupted");
    return false;
}

void interrupt_set_condition(bool (*condition)(void *argument), void *argument)
{
    interrupt_condition = condition;
    interrupt_argument = argument;
}

bool interrupt_requested(void)
{
    return interrupted || (interrupt_condition && interrupt_condition(interrupt_argument));
}

void close_all_but(const int *descriptors, size_t count)
{
    struct words open_files = {0};
    words_list_folder(&open_files, "/proc/self/fd", "");
    for (size_t i = 0; i < open_files.count; i++) {
        int descriptor = (int)strtol(open_files.items[i], NULL, 10), is_kept = false;
        for (size_t j = 0; j < count; j++)
            is_kept |= descriptors[j] == descriptor;
        if (!is_kept)
            close(descriptor);
    }
    words_free(&open_files);
}
