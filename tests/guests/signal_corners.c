/* Signals that cannot be caught, job control, and the children that nobody waits for. */
#include "corners.h"

#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/signalfd.h>

static volatile int handled;
static char alternate[1 << 16];

static void count(int number)
{
    handled += number > 0;
}

static void wait_for_all(int manner, int ready)
{
    sigset_t all;
    struct signalfd_siginfo record;
    memset(&all, 0xff, sizeof all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    write(ready, "", 1);
    for (;;)
        if (manner == 0   ? sigwaitinfo(&all, NULL) == SIGKILL
            : manner == 1 ? read(signalfd(-1, &all, 0), &record, sizeof record) > 0 && record.ssi_signo == SIGKILL
            : manner == 2 ? !sigsuspend(&all)
            : manner == 3 ? !ppoll(NULL, 0, NULL, &all)
            : manner == 4 ? !pselect(0, NULL, NULL, NULL, NULL, &all)
                          : !epoll_pwait(epoll_create1(0), &(struct epoll_event){0}, 1, -1, &all))
            _exit(1);
}

static void uncatchable(void)
{
    int ends[2];
    pipe(ends);
    for (int manner = 0; manner < 6; manner++) {
        pid_t child = CHILD(wait_for_all(manner, ends[1]));
        read(ends[0], &(char){0}, 1);
        pause_briefly();
        SHOW(kill(child, SIGSTOP) + status_of(child, WUNTRACED));
        SHOW(kill(child, SIGCONT) + status_of(child, WCONTINUED));
        pause_briefly();
        SHOW(kill(child, SIGKILL) + status_of(child, 0));
    }
    pid_t child = CHILD(raise(SIGSTOP));
    status_of(child, WUNTRACED);
    SHOW(kill(child, SIGHUP) + kill(child, SIGKILL) + status_of(child, 0));
    IN_CHILD(block(SIGRTMIN); setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){0});
             SHOW(sigqueue(getpid(), SIGRTMIN, (union sigval){0})); SHOW(kill(getpid(), SIGRTMIN));
             SHOW(is_pending(SIGRTMIN)); kill(getpid(), SIGKILL));
    IN_CHILD(block(SIGRTMIN); for (int i = 0; i < 1100; i++) kill(getpid(), SIGRTMIN); kill(getpid(), SIGKILL));
    struct sigaction action = {.sa_handler = count};
    sigfillset(&action.sa_mask);
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGUSR1, NULL, &action);
    SHOW(sigismember(&action.sa_mask, SIGKILL) + sigismember(&action.sa_mask, SIGSTOP));
}

static void jobs(void)
{
    int ends[2];
    IN_CHILD(block(SIGTSTP); block(SIGCONT); raise(SIGTSTP); kill(getpid(), SIGCONT); SHOW(is_pending(SIGTSTP));
             SHOW(is_pending(SIGCONT)); raise(SIGTSTP); SHOW(is_pending(SIGCONT)));
    IN_CHILD(setsid(); SHOW(raise(SIGTSTP)));

    /* A stopped reader takes nothing, and a stopped sleeper goes on. */
    pipe(ends);
    pid_t child = CHILD(usleep(3000); _exit(read(ends[0], alternate, 9)));
    for (int round = 0; round < 2; round++) {
        kill(child, SIGCONT);
        pause_briefly();
        SHOW(kill(child, SIGSTOP) + status_of(child, WUNTRACED));
        pause_briefly();
    }
    write(ends[1], "a", 1);
    pause_briefly();
    write(ends[1], "b", 1);
    SHOW(kill(child, SIGCONT) + status_of(child, 0));

    /* A group with a stopped member is hung up on when its last parent goes. */
    block(SIGHUP);
    IN_CHILD(setsid(); child = CHILD(setpgid(0, 0); raise(SIGSTOP); write(ends[1], is_pending(SIGHUP) ? "y" : "n", 1));
             status_of(child, WUNTRACED));
    SHOW(read(ends[0], alternate, 1) + *alternate);
}

static void children(void)
{
    block(SIGCHLD);
    signal(SIGCHLD, SIG_IGN);
    IN_CHILD();
    pid_t child = CHILD(raise(SIGSTOP));
    SHOW(status_of(child, WUNTRACED) + kill(child, SIGKILL));
    SHOW(status_of(child, 0));
    SHOW(is_pending(SIGCHLD));
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = count, .sa_flags = SA_NOCLDWAIT | SA_NOCLDSTOP}, NULL);
    child = CHILD(raise(SIGSTOP));
    SHOW(status_of(child, WUNTRACED));
    SHOW(is_pending(SIGCHLD));
    kill(child, SIGCONT);
    SHOW(status_of(child, 0));
    SHOW(is_pending(SIGCHLD));
    signal(SIGCHLD, SIG_DFL);
    SHOW(is_pending(SIGCHLD));
}

static void pending(void)
{
    block(SIGUSR1);
    block(SIGUSR2);
    block(SIGSEGV);
    signal(SIGUSR2, SIG_IGN);
    raise(SIGUSR2);
    signal(SIGUSR1, count);
    kill(getpid(), SIGUSR1);
    kill(getpid(), SIGSEGV);
    sigset_t set;
    sigpending(&set);
    for (int i = 0; i < 3; i++)
        SHOW(sigtimedwait(&set, NULL, &(struct timespec){0}));
    sigemptyset(&set);
    raise(SIGUSR1);
    SHOW(ppoll(NULL, 0, &(struct timespec){0}, &set));
    raise(SIGUSR1);
    SHOW(epoll_pwait(epoll_create1(0), &(struct epoll_event){0}, 1, 0, &set));
    SHOW(pselect(0, NULL, NULL, NULL, &(struct timespec){0}, &set));
    SHOW(handled);
}

static void show_stack(int number)
{
    stack_t stack;
    sigaltstack(NULL, &stack);
    printf("stack %d %x %zu\n", number, stack.ss_flags, stack.ss_size);
}

static void stacks(void)
{
    const int disarms = INT32_MIN;
    SHOW(sigaltstack(&(stack_t){alternate, 64, sizeof alternate}, NULL));
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = show_stack, .sa_flags = SA_ONSTACK}, NULL);
    for (int i = 0; i < 2; i++) {
        SHOW(sigaltstack(&(stack_t){alternate, i ? disarms : 0, sizeof alternate}, NULL));
        raise(SIGUSR1);
        show_stack(0);
    }
}

static void arguments(void)
{
    sigset_t *set = set_of(SIGUSR1);
    SHOW(syscall(SYS_rt_sigprocmask, SIG_BLOCK, set, NULL, 4));
    SHOW(syscall(SYS_rt_sigaction, SIGUSR1, NULL, NULL, 16));
    SHOW(syscall(SYS_rt_sigpending, set, 16));
    SHOW(syscall(SYS_rt_sigsuspend, set, 4));
    SHOW(syscall(SYS_rt_sigsuspend, NULL, 8));
    SHOW(syscall(SYS_rt_sigtimedwait, set, NULL, NULL, 4));
    SHOW(syscall(SYS_ppoll, NULL, 0, NULL, set, 4));
    SHOW(syscall(SYS_tgkill, 0, gettid(), 0));
    SHOW(syscall(SYS_tgkill, getpid(), 0, 0));
    SHOW(syscall(SYS_rt_sigqueueinfo, getppid(), 0, &(siginfo_t){.si_code = SI_USER}));
    SHOW(syscall(SYS_rt_sigqueueinfo, getpid(), 0, NULL));
    SHOW(kill(getpid(), 65));
}

int main(void)
{
    begin();
    IN_CHILD(uncatchable());
    IN_CHILD(jobs());
    IN_CHILD(children());
    IN_CHILD(pending());
    IN_CHILD(stacks());
    IN_CHILD(arguments());
    SHOW(setpgid(0, 0));
    return 0;
}
