/* Forks, runs programs, waits, and sends signals between processes. It is built for the host too, whose Linux then says
 * what it must print. With arguments it is one of its own children. */
#define _GNU_SOURCE
#include "show.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static char *self;
static volatile int private_word = 1, child_code, child_status;

static void reap(const char *what, pid_t child, int options)
{
    int status = -1;
    pid_t found = waitpid(child, &status, options);
    printf("%s: %d %#x\n", what, found == child, status & ~WCOREFLAG);
}

static void wait_for_ever(void)
{
    for (;;)
        pause();
}

static void *sleeper(void *unused)
{
    wait_for_ever();
    return unused;
}

static void *run_from_thread(void *unused)
{
    execl(self, "renamed", "describe", NULL);
    return unused;
}

static void note_child(int number, siginfo_t *information, void *context)
{
    (void)number;
    (void)context;
    child_code = information->si_code;
    child_status = information->si_status;
}

static void forks(void)
{
    pid_t parent = getpid();
    reap("status", CHILD(private_word = 2; _exit(40 + (getppid() == parent) + (gettid() == getpid()))), 0);
    SHOW(private_word);
    SHOW(wait(NULL));
    int *closed = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    *closed = 17;
    mprotect(closed, PAGE, PROT_NONE);
    reap("closed page", CHILD(mprotect(closed, PAGE, PROT_READ); _exit(*closed)), 0);
    reap("abort", CHILD(abort()), 0);
    pthread_t thread;
    reap("threads", CHILD(pthread_create(&thread, NULL, sleeper, NULL); exit(3)), 0);
    reap("grandchild", CHILD(reap("inner", CHILD(_exit(5)), 0); _exit(6)), 0);
    pid_t borrower = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (!borrower) {
        private_word = 3; // NOLINT(clang-analyzer-unix.Vfork)
        _exit(7);
    }
    SHOW(private_word);
    siginfo_t information;
    SHOW(waitid(P_PID, (id_t)borrower, &information, WEXITED | WNOWAIT));
    printf("%d %d %d\n", information.si_pid == borrower, information.si_code, information.si_status);
    reap("vfork", borrower, 0);
    SHOW(waitid(P_ALL, 0, &information, 0));
    SHOW(waitpid(-1, NULL, WNOWAIT));
}

static void signals(void)
{
    pid_t child = CHILD(wait_for_ever());
    SHOW(waitpid(child, NULL, WNOHANG));
    SHOW(kill(child, SIGSTOP));
    reap("stopped", child, WUNTRACED);
    SHOW(kill(child, SIGCONT));
    reap("continued", child, WCONTINUED);
    SHOW(kill(child, SIGTERM));
    reap("terminated", child, 0);
    SHOW(kill(child, 0));

    pid_t leader = CHILD(for (;;) private_word++), member = CHILD(wait_for_ever());
    SHOW(setpgid(leader, 0));
    SHOW(setpgid(member, leader));
    SHOW(getpgid(member) == leader);
    SHOW(kill(-leader, SIGKILL));
    reap("leader", leader, 0);
    SHOW(waitpid(-leader, NULL, 0) == member);
    reap("session", CHILD(_exit(setsid() == getpid() && getsid(0) == getpid() && setsid() < 0)), 0);

    sigaction(SIGCHLD, &(struct sigaction){.sa_sigaction = note_child, .sa_flags = SA_SIGINFO}, NULL);
    reap("with a handler", CHILD(_exit(9)), 0);
    printf("%d %d\n", child_code, child_status);
    signal(SIGCHLD, SIG_IGN);
    CHILD(usleep(1000));
    SHOW(wait(NULL));
    signal(SIGCHLD, SIG_DFL);
    reap("alarm", CHILD(ualarm(1000, 0); wait_for_ever()), 0);
}

static void pipes(void)
{
    static char block[200000];
    int ends[2];
    long total = 0;
    SHOW(pipe(ends));
    pid_t child = CHILD(close(ends[0]); _exit(write(ends[1], block, sizeof block) == sizeof block));
    close(ends[1]);
    for (long step; (step = read(ends[0], block, 7000)) > 0;)
        total += step;
    SHOW(total);
    reap("writer", child, 0);
    close(ends[0]);
    SHOW(pipe(ends));
    close(ends[0]);
    reap("broken pipe", CHILD(SHOW(write(ends[1], "x", 1))), 0);
    close(ends[1]);
}

static void folders(void)
{
    mkdir("inner", 0700);
    int file = open("shared", O_RDWR | O_CREAT | O_TRUNC, 0600);
    umask(022);
    reap("elsewhere",
         CHILD(umask(077); SHOW(write(file, "abc", 3)); SHOW(chdir("inner")); SHOW(access("shared", F_OK))), 0);
    SHOW(lseek(file, 0, SEEK_CUR));
    SHOW(access("shared", F_OK));
    SHOW(umask(022));
    char *mapped = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0), letters[4] = "";
    reap("through a file", CHILD(mapped[0] = 'x'; SHOW(pwrite(file, "z", 1, 2))), 0);
    SHOW(pread(file, letters, 3, 0));
    printf("%s %s\n", mapped, letters);
    close(file);
}

static void shared_memory(void)
{
    enum { ROUNDS = 50, ADDITIONS = 3000 };
    struct {
        sem_t turns[2];
        long passes, sum;
    } *shared = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    sem_init(&shared->turns[0], 1, 1);
    sem_init(&shared->turns[1], 1, 0);
    pid_t child = fork();
    for (int round = 0; round < ROUNDS; round++) {
        sem_wait(&shared->turns[!child]);
        shared->passes = 3 * shared->passes % 1000003 + 1 + !child;
        sem_post(&shared->turns[!!child]);
        for (int i = 0; i < ADDITIONS; i++)
            __atomic_fetch_add(&shared->sum, 1, __ATOMIC_RELAXED);
    }
    if (!child)
        _exit(0);
    reap("partner", child, 0);
    SHOW(shared->passes);
    SHOW(shared->sum);
}

static void write_file(const char *name, const char *text, mode_t mode)
{
    unlink(name);
    int file = open(name, O_WRONLY | O_CREAT, mode);
    dprintf(file, "%s", text);
    close(file);
}

static void programs(void)
{
    char *arguments[] = {"first", "describe", "two words", "", NULL}, *environment[] = {"COLOUR=red", NULL};
    dup2(STDOUT_FILENO, 10);
    dup3(STDOUT_FILENO, 11, O_CLOEXEC);
    signal(SIGUSR1, SIG_IGN);
    signal(SIGUSR2, _Exit);
    reap("exec", CHILD(execve(self, arguments, environment)), 0);
    reap("own link", CHILD(execve("/proc/self/exe", arguments, NULL)), 0);
    reap("descriptor", CHILD(fexecve(open(self, O_RDONLY), arguments, environment)), 0);
    pthread_t thread;
    reap("from a thread", CHILD(pthread_create(&thread, NULL, run_from_thread, NULL); wait_for_ever()), 0);

    pid_t child;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addclose(&actions, 10);
    int problem = posix_spawn(&child, self, &actions, NULL, arguments, environment);
    reap("spawn", child, 0);
    SHOW(problem);
    SHOW(posix_spawn(&child, "absent", NULL, NULL, arguments, environment));

    unlink("interpreter");
    SHOW(symlink(self, "interpreter"));
    write_file("script", "#! ./interpreter  describe as one \t\nignored\n", 0700);
    write_file("outer", "#!script", 0700);
    write_file("circle", "#!circle\n", 0700);
    write_file("lost", "#!absent\n", 0700);
    write_file("text", "echo\n", 0700);
    write_file("plain", "#!./interpreter\n", 0600);
    reap("script", CHILD(execv("script", arguments)), 0);
    reap("script of a script", CHILD(execv("./outer", arguments)), 0);
    SHOW(execv("circle", arguments));
    SHOW(execv("lost", arguments));
    SHOW(execv("text", arguments));
    SHOW(execv("plain", arguments));
    SHOW(execv("inner", arguments));
    SHOW(execv(self, (char *[]){self, NOWHERE, NULL}));
    static char endless[140000];
    memset(endless, 'a', sizeof endless - 1);
    SHOW(execv(self, (char *[]){self, endless, NULL}));
}

static int describe(char **arguments)
{
    for (; *arguments; arguments++)
        printf("[%s]", *arguments);
    printf(" %s, open %d %d, ignores %d %d, leads %d\n", getenv("COLOUR") ? getenv("COLOUR") : "none",
           fcntl(10, F_GETFD) >= 0, fcntl(11, F_GETFD) >= 0, signal(SIGUSR1, SIG_DFL) == SIG_IGN,
           signal(SIGUSR2, SIG_DFL) != SIG_DFL, gettid() == getpid());
    return 11;
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (count > 1)
        return describe(arguments);
    self = arguments[0];
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    forks();
    signals();
    pipes();
    folders();
    shared_memory();
    programs();
    return execl(self, "last", "describe", NULL);
}
