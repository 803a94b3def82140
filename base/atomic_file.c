#include "base/atomic_file.h"

#include "base/allocate.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Hosts that share a folder have the same process ids, and a killed process may have left its name. */
static char *name_beside(const char *path)
{
    return format_text("%s.%d-%.0f.part", path, getpid(), 1e6 * monotonic_seconds());
}

/* Takes the path. */
static bool open_at(struct atomic_file *output, char *path, const char *given, struct error *error)
{
    struct stat status;
    *output = (struct atomic_file){.file = -1, .name = copy_text(given), .path = path};
    bool exists = lstat(path, &status) == 0;
    if (exists && !S_ISREG(status.st_mode))
        return reject(error, "%s is there already and is not a regular file, so it will not be replaced", given);
    char *folder = copy_text(path), *name = name_beside(path);
    output->file = open(dirname(folder), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (output->file < 0 && (output->file = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) >= 0)
        output->temporary_path = copy_text(name);
    bool opened = output->file >= 0 || reject(error, "cannot write %s: %s", given, strerror(errno));
    if (opened && exists)
        fchmod(output->file, status.st_mode & ACCESSPERMS);
    free(name);
    free(folder);
    return opened;
}

bool atomic_file_open(struct atomic_file *output, const char *path, struct error *error)
{
    return open_at(output, absolute_path(path), path, error);
}

bool atomic_file_publish(struct atomic_file *output, struct error *error)
{
    char own[32];
    snprintf(own, sizeof own, "/proc/self/fd/%d", output->file);
    bool named =
        output->temporary_path ||
        linkat(AT_FDCWD, own, AT_FDCWD, output->temporary_path = name_beside(output->path), AT_SYMLINK_FOLLOW) == 0;
    if (!named || rename(output->temporary_path, output->path) < 0)
        return fail(error, "cannot write %s: %s", output->name, strerror(errno));
    free(output->temporary_path);
    output->temporary_path = NULL;
    return true;
}

bool atomic_file_write(struct atomic_file *output, const struct buffer *content, struct error *error)
{
    return write_all(output->file, content->data, content->size) ||
           fail(error, "cannot write %s: %s", output->name, strerror(errno));
}

void atomic_file_close(struct atomic_file *output)
{
    if (output->path && output->file >= 0)
        close(output->file);
    if (output->temporary_path)
        unlink(output->temporary_path);
    free(output->temporary_path);
    free(output->path);
    free(output->name);
    *output = (struct atomic_file){0};
}

bool replace_file(const char *path, const struct buffer *content, struct error *error)
{
    struct atomic_file output;
    bool replaced = open_at(&output, copy_text(path), path, error) && atomic_file_fill(&output, content, error);
    int cause = errno;
    atomic_file_close(&output);
    errno = cause;
    return replaced;
}
