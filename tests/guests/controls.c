/* Options of sockets, resets, passed descriptors, locks, and the commands of fcntl and ioctl. */
#include "corners.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/uio.h>

static char data[1 << 17];
static int ends[2];

static int option_of(int socket, int option)
{
    int value;
    return getsockopt(socket, SOL_SOCKET, option, &value, &(socklen_t){sizeof value}) < 0 ? -1 : value;
}

static int set_option(int socket, int option, int value)
{
    return setsockopt(socket, SOL_SOCKET, option, &value, sizeof value) < 0 ? -1 : option_of(socket, option);
}

static int set_timeout(int socket, int option, long seconds, long microseconds)
{
    return setsockopt(socket, SOL_SOCKET, option, &(struct timeval){seconds, microseconds}, sizeof(struct timeval));
}

static void options(int type)
{
    struct timeval time;
    struct ucred peer;
    socketpair(AF_UNIX, type, 0, ends);
    SHOW(option_of(ends[0], SO_DOMAIN) + option_of(ends[0], SO_PROTOCOL) + option_of(ends[0], SO_ACCEPTCONN));
    SHOW(set_option(ends[0], SO_KEEPALIVE, 5) + set_option(ends[0], SO_REUSEADDR, 0));
    SHOW(set_option(ends[0], SO_RCVBUF, 5000));
    SHOW(set_option(ends[0], SO_SNDBUF, 5000));
    SHOW(set_option(ends[0], SO_TYPE, 1));
    SHOW(setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, data, 1));
    SHOW(setsockopt(ends[0], 6, 1, data, 4));
    SHOW(getsockopt(ends[0], SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0 && peer.pid == getpid());
    SHOW(set_timeout(ends[0], SO_RCVTIMEO, 0, 1000000));
    SHOW(set_timeout(ends[0], SO_RCVTIMEO, 3, 0));
    SHOW(getsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &time, &(socklen_t){sizeof time}) + time.tv_sec);
    SHOW(set_timeout(ends[0], SO_RCVTIMEO, 0, 1000) + set_timeout(ends[0], SO_SNDTIMEO, 0, 1000));
    SHOW(read(ends[0], data, 1));
    write(ends[1], "abc", 3);
    write(ends[1], "de", 2);
    SHOW(ioctl(ends[0], FIONREAD, data) + *data);
    SHOW(read(ends[0], data, 0));
    SHOW(recv(ends[0], data, 9, MSG_WAITALL));
    long sent = write(ends[0], data, 50000);
    SHOW(sent < 0 ? sent : sent < 20000);
    while (write(ends[0], data, 1000) > 0)
        continue;
    SHOW(write(ends[0], data, 1000));
    SHOW(events_of(ends[0]));
}

static void resets(int type)
{
    for (int first = 0; first < 3; first++) {
        socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends);
        write(ends[0], "unread", 6);
        write(ends[1], "last", 4);
        close(ends[1]);
        SHOW(events_of(ends[0]));
        if (first == 0)
            SHOW(option_of(ends[0], SO_ERROR));
        for (int i = 0; first == 1 && i < 2; i++)
            SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
        for (int i = 0; i < 3; i++)
            SHOW(read(ends[0], data, 4));
        close(ends[0]);
    }
    for (int how = SHUT_RD; how <= SHUT_RDWR; how++) {
        socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends);
        shutdown(ends[0], how);
        for (int i = 0; i < 2; i++) {
            SHOW(events_of(ends[i]));
            SHOW(read(ends[i], data, 1));
        }
        for (int i = 0; i < 2; i++)
            SHOW(send(ends[i], "x", 1, MSG_NOSIGNAL));
    }
}

static void low_water(void)
{
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    SHOW(set_option(ends[0], SO_RCVLOWAT, 4));
    pid_t child = CHILD(write(ends[1], "ab", 2); pause_briefly(); write(ends[1], "cde", 3));
    SHOW(read(ends[0], data, 9));
    SHOW(status_of(child, 0));
}

static void passing(int type)
{
    int tube[2];
    struct {
        size_t bytes;
        int level, type;
        int descriptors[2];
    } control = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS, {-1}};
    struct iovec piece = {data, 2};
    struct msghdr message = {
        .msg_iov = &piece, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
    socketpair(AF_UNIX, type, 0, ends);
    pipe(tube);
    SHOW(sendmsg(ends[0], &message, 0));
    *control.descriptors = tube[1];
    for (int i = 0; i < 3; i++)
        SHOW(sendmsg(ends[0], &message, 0));
    close(tube[1]);
    piece.iov_len = 9;
    IN_CHILD(SHOW(recvmsg(ends[1], &message, MSG_CMSG_CLOEXEC)); SHOW(message.msg_controllen + control.bytes);
             SHOW(fcntl(*control.descriptors, F_GETFD)); SHOW(write(*control.descriptors, "abc", 3)));
    message.msg_controllen = 0;
    SHOW(recvmsg(ends[1], &message, 0) + message.msg_flags);
    SHOW(events_of(tube[0]));
    close(ends[1]);
    SHOW(events_of(tube[0]));
}

static void pipes(void)
{
    siginfo_t information;
    SHOW(pipe2(ends, 1));
    SHOW(eventfd(0, 2));
    SHOW(epoll_create1(1));
    pipe2(ends, O_NONBLOCK);
    SHOW(dup3(ends[0], 99, 1));
    SHOW(fcntl(ends[0], F_DUPFD, -1));
    SHOW(fcntl(eventfd(0, 0), F_GETPIPE_SZ));
    SHOW(ioctl(ends[0], FIOCLEX) + fcntl(ends[0], F_GETFD));
    SHOW(fsync(ends[0]));
    SHOW(posix_fadvise(ends[0], 0, 0, POSIX_FADV_NORMAL));
    SHOW(fcntl(ends[0], F_SETPIPE_SZ, 5000));
    SHOW(write(ends[1], data, sizeof data));
    SHOW(fcntl(ends[1], F_SETPIPE_SZ, 1));
    SHOW(events_of(ends[0]) + events_of(ends[1]));
    read(ends[0], data, sizeof data);
    write(ends[1], data, 2 * PAGE - 2);
    SHOW(writev(ends[1], (struct iovec[]){{data, 1}, {data, 2}}, 2));
    read(ends[0], data, sizeof data);
    block(SIGIO);
    block(SIGRTMIN);
    SHOW(fcntl(ends[0], F_SETOWN, getpid()) + fcntl(ends[0], F_SETFL, O_ASYNC));
    SHOW(fcntl(ends[0], F_GETOWN) == getpid());
    write(ends[1], "", 1);
    SHOW(is_pending(SIGIO));
    fcntl(ends[0], F_SETSIG, SIGRTMIN);
    close(ends[1]);
    sigwaitinfo(set_of(SIGRTMIN), &information);
    printf("%d %ld %d\n", information.si_code, information.si_band, information.si_fd == ends[0]);
}

/* Room to write is no edge for one who only reads. */
static void edges(void)
{
    struct epoll_event event = {.events = EPOLLIN | EPOLLET};
    int epoll = epoll_create1(0);
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event);
    write(ends[0], "a", 1);
    write(ends[1], "b", 1);
    SHOW(epoll_wait(epoll, &event, 1, 0));
    read(ends[1], data, 1);
    SHOW(epoll_wait(epoll, &event, 1, 0));
}

static int lock(int file, int command, short type, off_t start, off_t bytes)
{
    struct flock range = {.l_type = type, .l_start = start, .l_len = bytes};
    int result = fcntl(file, command, &range);
    if (command == F_GETLK)
        printf("%d %ld %ld %d\n", range.l_type, range.l_start, range.l_len, range.l_pid == getppid());
    return result;
}

static void files(void)
{
    int file = open("locked", O_RDWR | O_CREAT | O_TRUNC | O_SYNC, 0600), again = open("locked", O_RDWR);
    SHOW(fcntl(file, F_GETFL) & (O_SYNC | O_ACCMODE));
    SHOW(lock(file, F_SETLK, F_WRLCK, 0, 10) + lock(file, F_SETLK, F_WRLCK, 10, 10) +
         lock(file, F_SETLK, F_RDLCK, 2, 2));
    IN_CHILD(lock(file, F_GETLK, F_RDLCK, 3, 0); SHOW(lock(file, F_SETLK, F_RDLCK, 2, 2));
             SHOW(lock(file, F_SETLK, F_WRLCK, 3, 1)); SHOW(lock(file, F_SETLK, F_WRLCK, 20, 0)));
    SHOW(lock(again, F_OFD_SETLK, F_RDLCK, 0, 1));
    pid_t child = CHILD(lock(file, F_SETLKW, F_WRLCK, 0, 0); _exit(pread(file, data, 9, 0)));
    pause_briefly();
    write(file, "abc", 3);
    close(dup(file));
    SHOW(status_of(child, 0));

    SHOW(flock(file, LOCK_EX));
    SHOW(flock(again, LOCK_SH | LOCK_NB));
    child = CHILD(flock(again, LOCK_EX); _exit(pread(file, data, 9, 0)));
    pause_briefly();
    write(file, "de", 2);
    flock(file, LOCK_UN);
    SHOW(status_of(child, 0));

    /* The limit is far above what the output has come to. */
    const off_t limit = 1 << 20;
    block(SIGXFSZ);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){limit, limit});
    SHOW(pwrite(file, data, 9, limit - 4));
    SHOW(is_pending(SIGXFSZ));
    SHOW(pwrite(file, data, 9, limit));
    SHOW(is_pending(SIGXFSZ));
    SHOW(ftruncate(file, limit + 1));
    unlink("locked");
}

int main(void)
{
    static const int types[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET};
    begin();
    for (int i = 0; i < 3; i++) {
        IN_CHILD(options(types[i]));
        IN_CHILD(resets(types[i]));
        IN_CHILD(passing(types[i]));
    }
    low_water();
    edges();
    pipes();
    files();
    return 0;
}
