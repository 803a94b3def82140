#include "studies/targets/keeper.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/resources.h"
#include "base/runtime_folder.h"
#include "core/sampling/passes/kept_states.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { LONGEST_NAME = 64, PATIENCE_SECONDS = 10 };

static bool is_valid_name(const char *name)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.+");
    return length > 0 && length <= LONGEST_NAME && !name[length] && !strchr("-.", name[0]);
}

/* Through the folder's descriptor, since a socket's path may be only 107 bytes long. */
static struct sockaddr_un named_file(int folder, const char *name, const char *suffix)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s%s", folder, name, suffix);
    return address;
}

/* Returns the locked file, or -1 with errno. Its holder removes it, so the one that was locked may no longer count. */
static int take_lock(int folder, const char *name)
{
    struct sockaddr_un file = named_file(folder, name, ".lock");
    for (;;) {
        struct stat status;
        int lock = open(file.sun_path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (lock < 0)
            return -1;
        bool locked = flock(lock, LOCK_EX | LOCK_NB) == 0 && fstat(lock, &status) == 0;
        if (locked && status.st_nlink > 0)
            return lock;
        int cause = errno;
        close(lock);
        errno = cause;
        if (!locked)
            return -1;
    }
}

bool keeper_claim(struct claim *claim, const char *name, struct error *error)
{
    if (!is_valid_name(name))
        return reject(error, "\"%s\" cannot name a workload; use up to %d letters, digits and _ - . +", name,
                      LONGEST_NAME);
    *claim = (struct claim){.name = name, .folder = runtime_folder_open(error)};
    if (claim->folder < 0)
        return false;
    claim->lock = take_lock(claim->folder, name);
    if (claim->lock >= 0) {
        /* A keeper that was killed leaves its socket. */
        unlink(named_file(claim->folder, name, ".socket").sun_path);
        return true;
    }
    if (errno == EWOULDBLOCK)
        reject(error, "there is already a workload \"%s\"; end it with \"livesim stop %s\", or choose another name",
               name, name);
    else
        fail(error, "cannot claim the name \"%s\": %s", name, strerror(errno));
    close(claim->folder);
    return false;
}

static void close_claim(const struct claim *claim)
{
    close(claim->lock);
    close(claim->folder);
}

void keeper_release(struct claim *claim)
{
    unlink(named_file(claim->folder, claim->name, ".socket").sun_path);
    unlink(named_file(claim->folder, claim->name, ".lock").sun_path);
    close_claim(claim);
}

/* The one message of the protocol: the status, with the descriptors of the store and the lifeline beside it. The
 * kernel adds the sender's credentials for a receiver that asks. */
struct greeting {
    struct keeper_status status;
    struct iovec body;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred)) + CMSG_SPACE(2 * sizeof(int))];
    struct msghdr message;
};

static void prepare_greeting(struct greeting *greeting)
{
    *greeting = (struct greeting){.body = {&greeting->status, sizeof greeting->status}};
    greeting->message = (struct msghdr){.msg_iov = &greeting->body,
                                        .msg_iovlen = 1,
                                        .msg_control = greeting->control,
                                        .msg_controllen = sizeof greeting->control};
}

static void greet(int client, const int files[2], struct keeper_status status)
{
    struct ucred peer;
    socklen_t peer_bytes = sizeof peer;
    if (getsockopt(client, SOL_SOCKET, SO_PEERCRED, &peer, &peer_bytes) < 0 || peer.uid != geteuid())
        return;
    struct greeting greeting;
    prepare_greeting(&greeting);
    greeting.status = status;
    greeting.message.msg_controllen = CMSG_SPACE(2 * sizeof *files);
    struct cmsghdr *header = (struct cmsghdr *)greeting.control;
    *header =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(2 * sizeof *files), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(header), files, 2 * sizeof *files);
    sendmsg(client, &greeting.message, MSG_NOSIGNAL | MSG_DONTWAIT);
}

/* Lets go of the terminal, the working folder and every inherited file: a caller may be waiting for a pipe to close. */
static void detach(const int *kept, size_t count)
{
    setsid();
    prctl(PR_SET_NAME, "livesim-keeper");
    signal(SIGHUP, SIG_IGN);
    close_all_but(kept, count);
    if (chdir("/") < 0)
        _exit(1);
}

static _Noreturn void keep(struct claim *claim, struct store store, int listener)
{
    int lifeline[2];
    detach((int[]){claim->folder, claim->lock, store.file, listener}, 4);
    if (pipe(lifeline) < 0)
        _exit(1);
    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    /* Mapped only so that ps, top and the kernel's choice of a victim all see whose memory it is. */
    uint64_t held = store.is_library ? 0 : store_bytes(store);
    struct keeper_status status = {.pid = getpid(), .bytes = host_own_bytes() + held};
    struct view view;
    struct error ignored;
    view_open(&view, store, (struct span){.bytes = held}, &ignored);

    /* Once its folder is cleared, as at logout, nobody could reach it or stop it. */
    for (struct stat lock; fstat(claim->lock, &lock) == 0 && lock.st_nlink > 0;) {
        struct pollfd watch = {.fd = listener, .events = POLLIN};
        int client = poll(&watch, 1, 2000) > 0 ? accept4(listener, NULL, NULL, SOCK_CLOEXEC) : -1;
        if (client >= 0) {
            greet(client, (int[]){store.file, lifeline[0]}, status);
            close(client);
        }
    }
    _exit(0);
}

bool keeper_start(struct claim *claim, const struct workload *workload, struct error *error)
{
    struct sockaddr_un address = named_file(claim->folder, claim->name, ".socket");
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    pid_t pid = -1;
    fflush(NULL);
    if (listener >= 0 && bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
        listen(listener, SOMAXCONN) == 0)
        pid = fork();
    if (pid == 0)
        keep(claim, workload->store, listener);
    if (pid < 0) {
        fail(error, "cannot start the workload's keeper: %s",
             errno == EAGAIN ? "the process limit is reached (ulimit -u)" : strerror(errno));
        keeper_release(claim);
    } else {
        close_claim(claim);
    }
    if (listener >= 0)
        close(listener);
    return pid > 0;
}

/* Removes what a dead keeper left, unless somebody has claimed the name anew. */
static void clear_remains(int folder, const char *name)
{
    struct claim claim = {.name = name, .lock = take_lock(folder, name)};
    if (claim.lock < 0)
        return;
    claim.folder = fcntl(folder, F_DUPFD_CLOEXEC, 0);
    keeper_release(&claim);
}

/* The pid in the status is one of the keeper's own PID namespace. That in the credentials is one of ours, or 0.
 * SO_PEERCRED would give the process that called listen(), which set the workload up and has ended since. */
static enum lookup receive_greeting(int connection, const char *name, int files[2], struct keeper_status *status,
                                    struct error *error)
{
    struct greeting greeting;
    struct ucred sender = {0};
    prepare_greeting(&greeting);
    bool is_whole = recvmsg(connection, &greeting.message, MSG_CMSG_CLOEXEC) == sizeof *status;
    files[0] = -1;
    files[1] = 0;
    for (struct cmsghdr *header = is_whole ? CMSG_FIRSTHDR(&greeting.message) : NULL; header;
         header = CMSG_NXTHDR(&greeting.message, header))
        if (header->cmsg_type == SCM_CREDENTIALS)
            memcpy(&sender, CMSG_DATA(header), sizeof sender);
        else if (header->cmsg_type == SCM_RIGHTS)
            memcpy(files, CMSG_DATA(header), smaller(header->cmsg_len - CMSG_LEN(0), 2 * sizeof *files));
    if (files[0] < 0) {
        fail(error, "the keeper of workload \"%s\" does not answer; it may be suspended", name);
        return LOOKUP_FAILED;
    }
    *status = (struct keeper_status){.pid = sender.pid, .bytes = greeting.status.bytes};
    return LOOKUP_FOUND;
}

static enum lookup call(const char *name, int files[2], struct keeper_status *status, struct error *error)
{
    if (!is_valid_name(name))
        return LOOKUP_ABSENT;
    int folder = runtime_folder_open(error);
    if (folder < 0)
        return LOOKUP_FAILED;
    struct sockaddr_un address = named_file(folder, name, ".socket");
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    enum lookup outcome = LOOKUP_ABSENT;
    if (connection >= 0 && setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
        setsockopt(connection, SOL_SOCKET, SO_PASSCRED, &(int){true}, sizeof(int)) == 0 &&
        connect(connection, (struct sockaddr *)&address, sizeof address) == 0) {
        outcome = receive_greeting(connection, name, files, status, error);
    } else if (errno == ECONNREFUSED) {
        clear_remains(folder, name);
    } else if (errno != ENOENT) {
        fail(error, "cannot reach workload \"%s\": %s", name, strerror(errno));
        outcome = LOOKUP_FAILED;
    }
    if (connection >= 0)
        close(connection);
    close(folder);
    return outcome;
}

enum lookup keeper_fetch(const char *name, struct workload *workload, struct keeper_status *status, struct error *error)
{
    int files[2];
    *workload = NO_WORKLOAD;
    enum lookup outcome = call(name, files, status, error);
    if (outcome != LOOKUP_FOUND)
        return outcome;
    bool opened = workload_open(workload, files[0], true, error);
    workload->lifeline = files[1];
    if (opened)
        return outcome;
    error_prefix(error, "workload \"%s\", which may be from another version of LiveSim", name);
    return LOOKUP_FAILED;
}

enum lookup keeper_stop(const char *name, struct error *error)
{
    int files[2];
    struct keeper_status status;
    enum lookup outcome = call(name, files, &status, error);
    if (outcome != LOOKUP_FOUND)
        return outcome;
    close(files[0]);
    if (files[1]) {
        kept_end_all(files[1]);
        close(files[1]);
    }
    int folder = runtime_folder_open(error);
    if (folder < 0)
        return LOOKUP_FAILED;
    /* The lock comes free when the keeper has gone, and its memory with it. */
    struct sockaddr_un lock_file = named_file(folder, name, ".lock");
    int lock = open(lock_file.sun_path, O_RDWR | O_CLOEXEC);
    /* A keeper that cannot be signalled from this PID namespace ends by itself once its lock has no name. */
    bool ends = (status.pid > 0 ? kill((pid_t)status.pid, SIGKILL) : unlink(lock_file.sun_path)) == 0;
    if (ends && lock >= 0)
        flock(lock, LOCK_EX);
    if (lock >= 0)
        close(lock);
    clear_remains(folder, name);
    close(folder);
    return LOOKUP_FOUND;
}

bool keeper_list(struct words *names, struct error *error)
{
    int folder = runtime_folder_open(error);
    if (folder < 0)
        return false;
    words_list_folder(names, named_file(folder, "", "").sun_path, ".socket");
    close(folder);
    return true;
}
