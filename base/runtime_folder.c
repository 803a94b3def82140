#include "base/runtime_folder.h"

#include "base/allocate.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int open_private_folder(const char *path, struct error *error)
{
    struct stat status;
    int folder =
        mkdir(path, 0700) == 0 || errno == EEXIST ? open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC) : -1;
    if (folder < 0) {
        fail(error, "cannot use %s for workloads: %s; set XDG_RUNTIME_DIR to a folder of your own", path,
             strerror(errno));
    } else if (fstat(folder, &status) < 0 || status.st_uid != geteuid() || status.st_mode & 077) {
        fail(error,
             "%s is open to other users, or is not yours; remove it, or set XDG_RUNTIME_DIR to a folder of your own",
             path);
        close(folder);
        folder = -1;
    }
    return folder;
}

/* The folder that a login provides goes at logout, and a compute node inherits its name without the folder. So /tmp
 * comes first unless the user has chosen another. */
int runtime_folder_open(struct error *error)
{
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    char *lasting = format_text("/tmp/livesim-%u", geteuid()), *of_login = format_text("/run/user/%u", geteuid()),
         *named = runtime && access(runtime, W_OK | X_OK) == 0 ? format_text("%s/livesim", runtime) : NULL;
    int folder = named && !same_file(runtime, of_login) ? -1 : open_private_folder(lasting, error);
    if (folder < 0 && named)
        folder = open_private_folder(named, error);
    free(named);
    free(of_login);
    free(lasting);
    return folder;
}
