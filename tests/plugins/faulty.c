/* A predictor that always says "taken", and misbehaves as its parameter asks. */
#include <fcntl.h>
#include <livesim/plugin.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum fault {
    NONE,
    CRASH,
    OVERFLOW,
    LOOP,
    EXIT,
    VANISH,
    PRINT,
    EARLY,
    CLOCK,
    GLOBAL,
    KILLED,
    KILLED_ONCE,
    ORPHANED_ONCE,
    HELD
};

struct faulty {
    uint64_t fault, after, updates;
};

static bool predict(void *instance, uint64_t pc)
{
    const struct faulty *self = instance;
    struct timespec now = {0};
    if (self->fault == CLOCK)
        clock_gettime(CLOCK_MONOTONIC, &now);
    return self->fault == GLOBAL ? ((uint64_t)random() ^ pc / 2) % 2 : !(now.tv_nsec & 1 << 12);
}

static uint64_t descend(volatile uint64_t depth)
{
    return depth ? descend(depth + 1) / depth : 0;
}

/* GATE names a FIFO. While the test has that open, each byte in it lets one instance through. */
static void wait_at_gate(void)
{
    const char *path = getenv("GATE");
    int gate = path ? open(path, O_RDONLY | O_NONBLOCK) : -1;
    if (gate < 0)
        return;
    if (fcntl(gate, F_SETFL, 0) < 0 || read(gate, &(char){0}, 1) < 0)
        abort();
    close(gate);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    volatile struct faulty *self = instance;
    (void)branch;
    if (++self->updates != self->after)
        return;
    if (self->fault == CRASH)
        raise(SIGSEGV);
    if (self->fault == OVERFLOW)
        self->updates = descend(1);
    if (self->fault == HELD)
        wait_at_gate();
    if (self->fault == LOOP)
        mkdir("looping", 0700);
    while (self->fault == LOOP)
        self->updates++;
    if (self->fault == EXIT)
        exit(3);
    if (self->fault == VANISH)
        _Exit(0);
    /* Only one process can make the folder. */
    bool is_once = self->fault == KILLED_ONCE || self->fault == ORPHANED_ONCE;
    if (self->fault == KILLED || (is_once && mkdir("killed", 0700) == 0))
        kill(self->fault == ORPHANED_ONCE ? getppid() : getpid(), SIGKILL);
    if (self->fault == PRINT)
        puts("a word from the plugin");
    self->after = 0;
}

static bool create(void *instance, struct livesim_host *host)
{
    (void)host;
    if (((struct faulty *)instance)->fault == EARLY)
        abort();
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_CHOICE(
        struct faulty, fault, "none",
        "none|crash|overflow|loop|exit|vanish|print|early|clock|global|killed|killed-once|orphaned-once|held",
        "what it does wrong"),
    LIVESIM_PARAMETER(struct faulty, after, NUMBER, "100", 1, 1e12, "branches before it does"),
    {0},
};

static const struct livesim_counter counters[] = {LIVESIM_COUNTER(struct faulty, updates, "branches seen"), {0}};

static const struct livesim_direction_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BPRED, struct faulty, functions, .name = "faulty", .summary = "misbehaves on request",
               .parameters = parameters, .counters = counters, .create = create);
