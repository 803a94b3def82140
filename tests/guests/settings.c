/* Timers of every family, and what prctl and the scheduler keep for a thread. */
#include "corners.h"

#include <linux/futex.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/time.h>
#include <sys/timerfd.h>

enum { HOUR = 3600 };

/* It began ten and a half hours ago, so the host has half an hour to be late in. */
static struct itimerspec *hourly(void)
{
    static struct itimerspec setting = {.it_interval.tv_sec = HOUR};
    setting.it_value.tv_sec = time(NULL) - 10 * HOUR - HOUR / 2;
    return &setting;
}

static void show_setting(const struct itimerspec *setting)
{
    printf("every %ld, next in %ld half hours\n", setting->it_interval.tv_sec,
           (setting->it_value.tv_sec + HOUR / 4) / (HOUR / 2));
}

static void timers(void)
{
    struct itimerspec setting, off = {.it_interval.tv_sec = 5};
    uint64_t count = 0;
    int file = timerfd_create(CLOCK_REALTIME, 0);
    SHOW(timerfd_settime(file, TFD_TIMER_ABSTIME, hourly(), NULL));
    SHOW(read(file, &count, sizeof count) < 0 ? -1 : (long)count);
    timerfd_settime(file, 0, &off, &setting);
    show_setting(&setting);
    timerfd_gettime(file, &setting);
    show_setting(&setting);
    SHOW(syscall(SYS_timerfd_gettime, file, NULL));

    timer_t timer, other;
    siginfo_t information;
    block(SIGALRM);
    timer_create(CLOCK_REALTIME, NULL, &timer);
    timer_create(CLOCK_MONOTONIC, NULL, &other);
    SHOW(timer_settime(timer, TIMER_ABSTIME, hourly(), NULL));
    SHOW(sigwaitinfo(set_of(SIGALRM), &information) < 0 ? -1 : information.si_overrun);
    SHOW(timer_getoverrun(timer));
    timer_settime(timer, 0, &off, &setting);
    show_setting(&setting);
    SHOW(timer_getoverrun(timer));
    timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    timer_settime(other, TIMER_ABSTIME, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
    SHOW(sigwaitinfo(set_of(SIGALRM), NULL) + sigwaitinfo(set_of(SIGALRM), NULL));
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_sec = INT64_MAX}, NULL);
    SHOW(timer_gettime(timer, &setting) == 0 && setting.it_value.tv_sec > HOUR);

    struct itimerval interval = {.it_interval.tv_sec = 5};
    setitimer(ITIMER_REAL, &interval, NULL);
    SHOW(getitimer(ITIMER_REAL, &interval) + interval.it_interval.tv_sec);
    SHOW(timer_create(CLOCK_MONOTONIC_RAW, NULL, &timer));
    SHOW(syscall(SYS_timer_create, CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = 1, .sigev_notify = 9}, &timer));
    SHOW(clock_gettime(10, &setting.it_value));
    SHOW(clock_nanosleep(CLOCK_MONOTONIC_COARSE, 0, &(struct timespec){0, 1}, NULL));
    SHOW(getrusage(7, &(struct rusage){0}));
}

static void *spin(void *argument)
{
    for (;;)
        for (volatile int i = 0; i < 1000; i++)
            continue;
    return argument;
}

static void *sleep_then_spin(void *argument)
{
    usleep(3000);
    return spin(argument);
}

static void processor_time(void)
{
    pthread_t thread;
    long start = nanoseconds(CLOCK_PROCESS_CPUTIME_ID);
    pthread_create(&thread, NULL, sleep_then_spin, NULL);
    SHOW(clock_nanosleep(CLOCK_PROCESS_CPUTIME_ID, 0, &(struct timespec){0, MILLISECOND / 10}, NULL));
    SHOW(nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - start >= MILLISECOND / 10);
    setrlimit(RLIMIT_CPU, &(struct rlimit){0, 9});
    pause();
}

static void show_settings(const char *when)
{
    char name[16];
    int signal, is_subreaper;
    prctl(PR_GET_NAME, name);
    prctl(PR_GET_PDEATHSIG, &signal);
    prctl(PR_GET_CHILD_SUBREAPER, &is_subreaper);
    printf("%s: %s %d %d, privileges %d, dumps %d, slack %d, capabilities %d, nice %d, policy %d\n", when, name, signal,
           is_subreaper, prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0), prctl(PR_GET_DUMPABLE), prctl(PR_GET_TIMERSLACK),
           prctl(PR_GET_KEEPCAPS), getpriority(PRIO_PROCESS, 0), sched_getscheduler(0));
}

static pthread_barrier_t meeting;

static void *be_named(void *argument)
{
    pthread_barrier_wait(&meeting);
    show_settings("thread");
    return argument;
}

static void inheritance(char *program)
{
    char name[16];
    pthread_t thread;
    SHOW(prctl(PR_SET_NAME, "a name that is too long") + prctl(PR_SET_PDEATHSIG, SIGUSR1) +
         prctl(PR_SET_CHILD_SUBREAPER, 1) + prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) + prctl(PR_SET_TIMERSLACK, 1234) +
         prctl(PR_SET_KEEPCAPS, 1) + setpriority(PRIO_PROCESS, 0, 99) +
         sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0}));
    pthread_barrier_init(&meeting, NULL, 2);
    pthread_create(&thread, NULL, be_named, NULL);
    SHOW(pthread_setname_np(thread, "other") + pthread_getname_np(thread, name, sizeof name));
    puts(name);
    pthread_barrier_wait(&meeting);
    pthread_join(thread, NULL);
    SHOW(prctl(PR_SET_DUMPABLE, 0));
    show_settings("set");
    IN_CHILD(prctl(PR_SET_TIMERSLACK, 9); prctl(PR_SET_TIMERSLACK, 0); show_settings("fork"));
    execl(program, "other", "exec", NULL);
}

static int ends[2];

static void outlive_parent(void)
{
    if (CHILD(prctl(PR_SET_PDEATHSIG, SIGTERM); write(ends[1], "", 1); pause()))
        read(ends[0], &(char){0}, 1);
}

static void *start_and_end(void *argument)
{
    outlive_parent();
    return argument;
}

static void orphans(void)
{
    pthread_t thread;
    pipe(ends);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    IN_CHILD(outlive_parent());
    SHOW(status_of(-1, 0));
    IN_CHILD(waitid(P_PID, CHILD(_exit(3)), &(siginfo_t){0}, WEXITED | WNOWAIT));
    SHOW(status_of(-1, 0));
    pthread_create(&thread, NULL, start_and_end, NULL);
    pthread_join(thread, NULL);
    SHOW(status_of(-1, 0));
    SHOW(status_of(-1, 0));
}

static void arguments(void)
{
    SHOW(prctl(PR_SET_PDEATHSIG, 65));
    SHOW(prctl(PR_SET_DUMPABLE, 2));
    SHOW(prctl(PR_SET_NO_NEW_PRIVS, 0, 0, 0, 0));
    SHOW(prctl(PR_SET_NAME, NOWHERE));
    SHOW(sched_get_priority_max(SCHED_FIFO) + sched_get_priority_min(SCHED_RR));
    SHOW(sched_get_priority_max(77));
    SHOW(sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){1}));
    SHOW(setpriority(9, 0, 0));
    SHOW(getrandom(ends, 1, 64));
    SHOW(syscall(SYS_futex, ends, FUTEX_WAKE_BITSET, 1, NULL, NULL, 0));
}

int main(int count, char **words)
{
    begin();
    if (count > 1) {
        show_settings(words[1]);
        return 0;
    }
    IN_CHILD(timers());
    IN_CHILD(processor_time());
    IN_CHILD(inheritance(words[0]));
    IN_CHILD(orphans());
    arguments();
    return 0;
}
