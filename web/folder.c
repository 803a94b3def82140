#include "web/folder.h"

#include "base/allocate.h"
#include "base/atomic_file.h"
#include "base/host.h"
#include "base/text_file.h"
#include "toolchain/compiler.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DEEPEST_LISTED = 4, MOST_LISTED = 1000 };

/* One that starts with a dash would be an option to the commands that get it. */
static bool is_plain_name(const char *name)
{
    return *name && !strchr("./-", *name);
}

/* Opens the folder that a path lies in, and points to its last name. */
static int open_parent(const char *path, const char **name, struct error *error)
{
    int folder = open(".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    for (*name = path; folder >= 0 && is_plain_name(*name); *name = strchr(*name, '/') + 1) {
        if (!strchr(*name, '/'))
            return folder;
        char *part = format_text("%.*s", (int)strcspn(*name, "/"), *name);
        int inner = openat(folder, part, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        free(part);
        close(folder);
        folder = inner;
    }
    reject(error, "\"%.200s\" is not in the served folder%s", path,
           folder < 0 && errno == ENOENT ? "" : "; hidden files and links do not count");
    if (folder >= 0)
        close(folder);
    return -1;
}

static int open_inside(const char *path, mode_t type, struct error *error)
{
    const char *name;
    struct stat status;
    int folder = open_parent(path, &name, error);
    if (folder < 0)
        return -1;
    int file = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC), cause = errno;
    close(folder);
    if (file >= 0 && fstat(file, &status) == 0 && (status.st_mode & S_IFMT) == type)
        return file;
    reject(error, "%.200s: %s", path,
           file >= 0 || cause == ELOOP ? "links and special files do not count as in the served folder"
                                       : strerror(cause));
    if (file >= 0)
        close(file);
    return -1;
}

/* For functions that take a path. */
static char *path_of(int descriptor)
{
    return format_text("/proc/self/fd/%d", descriptor);
}

bool folder_check(const char *path, struct error *error)
{
    int file = open_inside(path, S_IFREG, error);
    return file >= 0 && close(file) == 0;
}

char *folder_read(const char *path, size_t limit_bytes, struct error *error)
{
    int file = open_inside(path, S_IFREG, error);
    if (file < 0)
        return NULL;
    char *own = path_of(file), *text = text_file_read(own, limit_bytes, error);
    if (!text && starts_with(error->message, own)) {
        struct error cause = *error;
        reject(error, "%.200s%s", path, cause.message + strlen(own));
    }
    free(own);
    close(file);
    return text;
}

bool folder_write(const char *path, const char *text, struct error *error)
{
    const char *name;
    struct stat status;
    int folder = open_parent(path, &name, error);
    if (folder < 0)
        return false;
    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (!S_ISREG(status.st_mode) || faccessat(folder, name, W_OK, 0) < 0)) {
        close(folder);
        return reject(error, "%.200s: it is read-only, or not a plain file", path);
    }

    char *inside = format_text("/proc/self/fd/%d/%s", folder, name);
    bool written = replace_file(inside, &(struct buffer){.data = (uint8_t *)text, .size = strlen(text)}, error) ||
                   fail(error, "cannot write %.200s: %s", path, strerror(errno));
    free(inside);
    close(folder);
    return written;
}

bool folder_make(const char *path, bool may_exist, struct error *error)
{
    const char *name;
    int folder = open_parent(path, &name, error);
    if (folder < 0)
        return false;
    bool made = mkdirat(folder, name, 0777) == 0 || (errno == EEXIST && may_exist) ||
                reject(error, "cannot make %.200s: %s", path, strerror(errno));
    close(folder);
    return made;
}

bool folder_remove(const char *path, struct error *error)
{
    const char *name;
    int inner = open_inside(path, S_IFDIR, error), folder = inner < 0 ? -1 : open_parent(path, &name, error);
    char *own = folder >= 0 ? format_text("/proc/self/fd/%d/%s", folder, name) : NULL;
    bool removed = own && (remove_folder(own) || fail(error, "cannot remove %.200s: %s", path, strerror(errno)));
    free(own);
    if (inner >= 0)
        close(inner);
    if (folder >= 0)
        close(folder);
    return removed;
}

bool is_editable(const char *path)
{
    static const char *const suffixes[] = {".yaml", ".yml", ".h", ".hh", ".hpp"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++)
        if (ends_with(path, suffixes[i]))
            return true;
    return is_source(path);
}

/* Level by level, so that the limit spares the top. */
void folder_list(struct words *paths, const char *except)
{
    struct words folders = {0};
    words_add(&folders, "");
    for (size_t next = 0, level_end = 1, depth = 1; next < folders.count && next < MOST_LISTED; next++) {
        struct words names = {0};
        depth += next == level_end;
        level_end = next == level_end ? folders.count : level_end;
        words_list_folder(&names, next ? folders.items[next] : ".", "");
        for (size_t i = 0; i < names.count && paths->count < MOST_LISTED; i++) {
            char *path = format_text("%s%s%s", folders.items[next], next ? "/" : "", names.items[i]);
            struct stat status;
            bool counts = is_plain_name(names.items[i]) && lstat(path, &status) == 0;
            if (counts && S_ISDIR(status.st_mode) && depth < DEEPEST_LISTED && strcmp(path, except) != 0)
                words_add(&folders, path);
            else if (counts && S_ISREG(status.st_mode) && (is_editable(path) || ends_with(path, ".lpl")))
                words_add(paths, path);
            free(path);
        }
        words_free(&names);
    }
    words_free(&folders);
}
