/* Processes that use one table in many ways: `inheritance SCENE ROUNDS`. Each round leaves no process behind. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TABLE_BYTES = 256 << 10, PAGE_BYTES = 4096, LINE_BYTES = 64 };

static _Alignas(PAGE_BYTES) char own_table[TABLE_BYTES];
static _Alignas(PAGE_BYTES) const char constants[TABLE_BYTES] = {1};
static char *table = own_table, *own_path;

static void read_table(void)
{
    for (size_t i = 0; i < TABLE_BYTES; i += LINE_BYTES)
        (void)((volatile char *)table)[i];
}

static void write_table(void)
{
    for (size_t i = 0; i < TABLE_BYTES; i += LINE_BYTES)
        ((volatile char *)table)[i]++;
}

static char *map(void *place, int flags, int file)
{
    char *pages = mmap(place, TABLE_BYTES, PROT_READ | PROT_WRITE, flags | (file < 0 ? MAP_ANONYMOUS : 0), file, 0);
    if (pages == MAP_FAILED)
        abort();
    return pages;
}

static void start(void (*work)(void))
{
    if (fork() == 0) {
        work();
        _exit(0);
    }
}

static void finish(void)
{
    for (int status; wait(&status) > 0;)
        if (status)
            abort();
}

static void relatives(void)
{
    start(read_table);
    start(read_table);
    finish();
}

/* Only the last line of each page is used in its copy. */
static void read_and_mark(void)
{
    for (volatile char *page = table; page < table + TABLE_BYTES; page += PAGE_BYTES) {
        for (size_t i = 0; i < PAGE_BYTES; i += LINE_BYTES)
            (void)page[i];
        page[PAGE_BYTES - 1] = 1;
    }
}

static void write_across_pages(void)
{
    for (char *page = table; page < table + TABLE_BYTES; page += 2L * PAGE_BYTES)
        __asm__ volatile("sd zero, 0(%0)" : : "r"(page + PAGE_BYTES - 4) : "memory");
    read_table();
}

static void add_atomically(void)
{
    for (size_t i = 0; i < TABLE_BYTES; i += PAGE_BYTES)
        __atomic_fetch_add((long *)(table + i), 1, __ATOMIC_RELAXED);
    read_table();
}

/* Each instruction stores a word in each of 16 pages. */
static void scatter(void)
{
    for (size_t i = 0; i < TABLE_BYTES / LINE_BYTES; i += 16)
        __asm__ volatile(".insn 0xcdb87057\n"             /* vsetivli zero, 16, e64, m8, ta, ma */
                         ".insn r 0x27, 7, 5, x0, %0, %1" /* vsse64.v v0 */
                         :
                         : "r"(table + i / 1024 * 16 * PAGE_BYTES + i / 16 % 64 * LINE_BYTES), "r"((long)PAGE_BYTES)
                         : "memory");
}

static void call_kernel(void)
{
    for (size_t i = 0; i < TABLE_BYTES; i += PAGE_BYTES)
        getrandom(table + i, 1, 0);
    read_table();
}

static void replace(void)
{
    map(table, MAP_PRIVATE | MAP_FIXED, -1);
    read_table();
}

static void discard(void)
{
    madvise(table, TABLE_BYTES, MADV_DONTNEED);
    read_table();
}

static void move(void)
{
    table = mremap(table, TABLE_BYTES, TABLE_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, own_table);
    write_table();
}

static void run_again(const char *scene)
{
    execl(own_path, own_path, scene, "0", NULL);
    abort();
}

static void run_with_constants(void)
{
    run_again("constants");
}

static void run_with_shared_file(void)
{
    run_again("shared_file");
}

/* The parent acts while a child waits, which then reads the table. */
static void act_before_child(void (*work)(void))
{
    int ends[2];
    char byte;
    if (pipe(ends) < 0)
        abort();
    if (fork() == 0) {
        close(ends[1]);
        if (read(ends[0], &byte, 1) == 0)
            read_table();
        _exit(0);
    }
    work();
    close(ends[0]);
    close(ends[1]);
}

static void borrow_memory(void (*work)(void))
{
    if (vfork() == 0) { // NOLINT(clang-analyzer-security.insecureAPI.vfork)
        work();         // NOLINT(clang-analyzer-unix.Vfork): it uses its parent's memory on purpose
        _exit(0);
    }
}

static void act_after_child(void (*work)(void))
{
    start(read_table);
    finish();
    work();
}

/* Each maps it for itself, at another address than the one before. */
static void start_with_file(void (*work)(void), int flags)
{
    if (fork() == 0) {
        table = map((char *)0x10000000 + getpid() % 64 * (long)TABLE_BYTES, flags, open("table", O_RDWR));
        work();
        _exit(0);
    }
}

static void start_with_private_file(void (*work)(void))
{
    start_with_file(work, MAP_PRIVATE);
}

static void start_with_shared_file(void (*work)(void))
{
    start_with_file(work, MAP_SHARED);
}

enum memory { PRIVATE, SHARED, CONSTANT, SHARED_FILE, UNUSED };

static const struct scene {
    const char *name;
    enum memory memory;
    void (*arrange)(void (*work)(void)), (*work)(void);
} scenes[] = {
    {"read", PRIVATE, start, read_table},
    {"relatives", PRIVATE, start, relatives},
    {"write", PRIVATE, start, write_table},
    {"mark", PRIVATE, start, read_and_mark},
    {"across", PRIVATE, start, write_across_pages},
    {"atomic", PRIVATE, start, add_atomically},
    {"scatter", PRIVATE, start, scatter},
    {"kernel", PRIVATE, start, call_kernel},
    {"replace", PRIVATE, start, replace},
    {"discard", PRIVATE, start, discard},
    {"parent_writes", PRIVATE, act_before_child, write_table},
    {"parent_replaces", PRIVATE, act_before_child, replace},
    {"last_owner", PRIVATE, act_after_child, write_table},
    {"vfork", PRIVATE, borrow_memory, write_table},
    {"shared", SHARED, start, write_table},
    {"shared_moved", SHARED, start, move},
    {"constants", CONSTANT, start, run_with_constants},
    {"spawn", CONSTANT, borrow_memory, run_with_constants},
    {"shared_file", SHARED_FILE, start, run_with_shared_file},
    {"later_shared_file", UNUSED, start_with_shared_file, write_table},
    {"file_read", UNUSED, start_with_private_file, read_table},
    {"file_written", UNUSED, start_with_private_file, write_table},
};

int main(int count, char **words)
{
    const struct scene *scene = scenes;
    while (count > 2 && strcmp(scene->name, words[1]) != 0)
        scene++;
    int rounds = count > 2 ? atoi(words[2]) : 0;
    own_path = words[0];
    table = scene->memory == SHARED        ? map(NULL, MAP_SHARED, -1)
            : scene->memory == SHARED_FILE ? map(rounds ? NULL : (void *)0x10000000, MAP_SHARED, open("table", O_RDWR))
            : scene->memory == CONSTANT    ? (char *)constants
                                           : own_table;
    if (scene->memory != UNUSED)
        (scene->memory == CONSTANT ? read_table : write_table)();
    for (int round = 0; round < rounds; round++) {
        scene->arrange(scene->work);
        finish();
    }
}
