/* A program that is put together from parts, for tests/generator. It is built for RISC-V and for the host.
 * Usage: parts ROUNDS NAME:STEPS:BYTES:DETAIL:PERIOD:FORKS...
 *
 * A part takes so many steps in one round of every PERIOD, over BYTES of memory of its own; with FORKS at 1, a child
 * takes them. What DETAIL means is said at each part. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_PARTS = 16, PAGE_BYTES = 4096, SPARE_BYTES = 1 << 20, RECORD_BYTES = 128 };

struct part {
    void (*run)(struct part *part);
    uint64_t steps, bytes, detail, period, forks;
    uint64_t place, state;
    char *memory;
};

static volatile uint64_t sink;

static inline uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005 + 1442695040888963407;
    return *state >> 33;
}

static inline uint64_t random_below(uint64_t *state, uint64_t limit)
{
    return next_random(state) * limit >> 31;
}

static inline uint64_t step_round(uint64_t place, uint64_t step, uint64_t limit)
{
    return place + step < limit ? place + step : 0;
}

/* The compiler takes the word to be aligned, and so makes one access of it wherever it lies. */
static inline volatile uint64_t *word_at(char *address)
{
    return (volatile uint64_t *)address;
}

/* These two go through the memory with a stride of DETAIL. */
static void sweep(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++, own.place = step_round(own.place, own.detail, own.bytes))
        own.state += *word_at(own.memory + own.place);
    *part = own;
}

static void fill(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++, own.place = step_round(own.place, own.detail, own.bytes))
        *word_at(own.memory + own.place) = i;
    *part = own;
}

/* These two read the first byte of a random record, and then use its word at offset DETAIL. */
static void look_up(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++) {
        char *record = own.memory + RECORD_BYTES * random_below(&own.state, own.bytes / RECORD_BYTES);
        if (!*(volatile char *)record)
            own.state += *word_at(record + own.detail);
    }
    *part = own;
}

static void update(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++) {
        char *record = own.memory + RECORD_BYTES * random_below(&own.state, own.bytes / RECORD_BYTES);
        if (!*(volatile char *)record)
            *word_at(record + own.detail) = i;
    }
    *part = own;
}

/* The C library compares DETAIL bytes at two random places. */
static void compare(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++) {
        const char *first = own.memory + random_below(&own.state, own.bytes);
        sink = (uint64_t)memcmp(first, own.memory + random_below(&own.state, own.bytes), own.detail);
    }
    *part = own;
}

/* Loads and stores a vector whose elements are DETAIL bytes apart. Other processors use one that is not aligned. */
static void vectors(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++, own.place = step_round(own.place, 17 * own.detail, own.bytes)) {
#ifdef __riscv
        __asm__ volatile(".option push\n.option arch, +v\n"
                         "vsetivli zero, 16, e32, m4, ta, ma\nvlse32.v v8, (%0), %1\n"
                         "vadd.vi v8, v8, 1\nvse32.v v8, (%0)\n.option pop"
                         :
                         : "r"(own.memory + own.place), "r"(own.detail)
                         : "memory");
#else
        typedef uint32_t vector __attribute__((vector_size(16), aligned(1)));
        *(volatile vector *)(own.memory + own.place) += 1;
#endif
    }
    *part = own;
}

/* These two follow a random pattern that repeats after DETAIL steps. */
static inline uint64_t next_in_pattern(struct part *part)
{
    part->place = step_round(part->place, 1, part->detail);
    part->state = part->place ? part->state : part->bytes;
    return next_random(&part->state);
}

static void branches(struct part *part)
{
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++) {
        uint64_t choice = next_in_pattern(&own);
        if (choice & 1)
            sink = i;
        if (!(choice & 14))
            sink = choice;
    }
    *part = own;
}

static void add(uint64_t value)
{
    sink += value;
}

static void multiply(uint64_t value)
{
    sink *= value;
}

static void shift(uint64_t value)
{
    sink = value >> 3;
}

static void calls(struct part *part)
{
    static void (*const volatile functions[])(uint64_t) = {add, multiply, shift, add};
    struct part own = *part;
    for (uint64_t i = 0; i < own.steps; i++)
        functions[next_in_pattern(&own) % 4](i);
    *part = own;
}

/* One step in DETAIL divides. */
static void arithmetic(struct part *part)
{
    struct part own = *part;
    double sum = 1;
    for (uint64_t i = 0; i < own.steps; i++) {
        sum = sum * 0.5 + (double)(int64_t)next_random(&own.state);
        if (!(own.place = step_round(own.place, 1, own.detail)))
            own.state += own.state / (i + 3);
    }
    sink = (uint64_t)sum;
    *part = own;
}

/* Each piece of code has 128 bytes, with a branch on the lowest bit of its argument. */
enum { PIECES = 4096, PIECE_BYTES = 128 };
extern const char pieces[];
#if defined __riscv
#define PIECE                                                                                                 \
    ".option norvc\nandi a0, a0, 1\nbeqz a0, 1f\n.rept 6\naddi a1, a1, 1\n.endr\n1:\n.rept 20\naddi a2, a0, " \
    "1\n.endr\n"
#elif defined __x86_64__
#define PIECE "test $1, %dil\njz 1f\n.rept 6\nadd $1, %rsi\n.endr\n1:\n.rept 20\nlea 1(%rdi), %rdx\n.endr\n"
#else
#define PIECE "tbz x0, 0, 1f\n.rept 6\nadd x1, x1, 1\n.endr\n1:\n.rept 20\nadd x2, x0, 1\n.endr\n"
#endif
__asm__(".pushsection .text\n.balign 128\npieces:\n.rept 4096\n" PIECE "ret\n.balign 128\n.endr\n.popsection");

/* Runs BYTES of code, in steps of DETAIL pieces. */
static void code(struct part *part)
{
    struct part own = *part;
    uint64_t count = own.bytes / PIECE_BYTES < PIECES ? own.bytes / PIECE_BYTES : PIECES;
    for (uint64_t i = 0; i < own.steps; i++) {
        own.place += own.detail;
        own.place -= own.place < count ? 0 : count;
        ((void (*)(uint64_t))(pieces + PIECE_BYTES * own.place))(own.place / 3);
    }
    *part = own;
}

static void read_part(struct part *part, char *text)
{
    static const struct {
        const char *name;
        void (*run)(struct part *part);
    } kinds[] = {{"sweep", sweep},          {"fill", fill},       {"look_up", look_up},
                 {"update", update},        {"compare", compare}, {"vectors", vectors},
                 {"calls", calls},          {"code", code},       {"branches", branches},
                 {"arithmetic", arithmetic}};
    uint64_t *const numbers[] = {&part->steps, &part->bytes, &part->detail, &part->period, &part->forks};
    const char *name = strsep(&text, ":");
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        part->run = strcmp(name, kinds[i].name) == 0 ? kinds[i].run : part->run;
    for (size_t i = 0; text && i < sizeof numbers / sizeof *numbers; i++)
        *numbers[i] = strtoul(strsep(&text, ":"), NULL, 10);
    char *memory = calloc(part->bytes + SPARE_BYTES, 1);
    part->memory = memory + -(uintptr_t)memory % PAGE_BYTES;
    if (!part->run || !part->period || !memory) {
        fprintf(stderr, "parts: cannot make the part %s\n", name);
        exit(2);
    }
}

static void run_in_child(struct part *part)
{
    if (fork() == 0) {
        part->run(part);
        _exit(0);
    }
    wait(NULL);
}

int main(int count, char **words)
{
    static struct part parts[MOST_PARTS];
    if (count < 3 || count > 2 + MOST_PARTS)
        return 2;
    for (int i = 2; i < count; i++)
        read_part(&parts[i - 2], words[i]);
    for (uint64_t round = 0, rounds = strtoul(words[1], NULL, 10); round < rounds; round++)
        for (struct part *part = parts; part < parts + count - 2; part++)
            if (round % part->period == part->period / 2)
                (part->forks ? run_in_child : part->run)(part);
    return 0;
}
