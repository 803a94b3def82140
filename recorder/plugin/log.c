#include "recorder/plugin/log.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int qemu_plugin_version = KNOWN_QEMU_INTERFACE;
struct log *logs[MOST_RECORDED_THREADS];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int channel = -1;
static uint32_t block_count;
/* Blocks wait here for the next other frame, which saves a write for each. */
static uint8_t waiting[1 << 16];
static size_t waiting_bytes;

/* If LiveSim has gone, the guest runs on unheard. */
static void write_out(const void *bytes, size_t count)
{
    for (size_t done = 0; channel >= 0 && done < count;) {
        ssize_t step = TEMP_FAILURE_RETRY(write(channel, (const char *)bytes + done, count - done));
        channel = step < 0 ? -1 : channel;
        done += (size_t)step;
    }
}

static void write_waiting(void)
{
    write_out(waiting, waiting_bytes);
    waiting_bytes = 0;
}

static void put(const void *bytes, size_t count)
{
    if (waiting_bytes + count > sizeof waiting)
        write_waiting();
    if (count > sizeof waiting) {
        write_out(bytes, count);
    } else if (count) {
        memcpy(waiting + waiting_bytes, bytes, count);
        waiting_bytes += count;
    }
}

static void put_frame(enum frame_kind kind, unsigned thread, const void *bytes, size_t count)
{
    size_t padding = -count % sizeof(uint64_t);
    put(&(struct frame){kind, (uint16_t)thread, (uint32_t)(count + padding)}, sizeof(struct frame));
    put(bytes, count);
    put(&(uint64_t){0}, padding);
}

/* The guest's own errno lives in QEMU's. */
void frame_send(enum frame_kind kind, unsigned thread, const void *bytes, size_t count)
{
    int cause = errno;
    pthread_mutex_lock(&lock);
    put_frame(kind, thread, bytes, count);
    write_waiting();
    pthread_mutex_unlock(&lock);
    errno = cause;
}

void log_open(unsigned thread)
{
    if (thread >= MOST_RECORDED_THREADS || (!logs[thread] && !(logs[thread] = malloc(sizeof **logs)))) {
        fprintf(stderr, "livesim: cannot record thread %u; the limit is %d\n", thread + 1, MOST_RECORDED_THREADS);
        _exit(EXIT_FAILURE);
    }
    logs[thread]->block = logs[thread]->end = logs[thread]->words;
    logs[thread]->is_asleep = true;
    memset(logs[thread]->kinds, -1, sizeof logs[thread]->kinds);
}

void log_send(unsigned thread, const uint64_t *end, uint64_t next)
{
    struct log *log = logs[thread];
    size_t count = (size_t)(end - log->words), kept = (size_t)(log->end - end);
    if (log->end == log->words + LOG_ROOM_WORDS) {
        fprintf(stderr, "livesim: cannot record a block of code that makes more than %d accesses\n",
                LOG_ROOM_WORDS - FULL_LOG_WORDS);
        _exit(EXIT_FAILURE);
    }
    if (!count)
        return;
    log->words[count] = next;
    frame_send(FRAME_LOG, thread, log->words, (count + 1) * sizeof *end);
    memmove(log->words, end, kept * sizeof *end);
    log->block = log->words;
    log->end = log->words + kept;
}

void log_wake(unsigned thread, uint64_t waker)
{
    if (logs[thread]->is_asleep)
        frame_send(FRAME_WAKE, thread, &waker, sizeof waker);
    logs[thread]->is_asleep = false;
}

void log_sleep(unsigned thread)
{
    log_send(thread, logs[thread]->end, 0);
    if (!logs[thread]->is_asleep)
        frame_send(FRAME_SLEEP, thread, NULL, 0);
    logs[thread]->is_asleep = true;
}

void log_end_all(enum frame_kind reason)
{
    for (unsigned thread = 0; thread < MOST_RECORDED_THREADS; thread++)
        if (logs[thread])
            log_sleep(thread);
    frame_send(reason, 0, NULL, 0);
}

static void *as_datum(uint64_t word)
{
    return (void *)word; // NOLINT(performance-no-int-to-ptr)
}

void block_instrument(struct qemu_block *block, bool in_kernel, qemu_on_execution *on_block, qemu_on_access *on_access)
{
    enum { MOST_INSTRUCTIONS = 512, LONGEST_BYTES = 15 };
    struct {
        struct translated head;
        uint8_t code[MOST_INSTRUCTIONS * (1 + LONGEST_BYTES)];
    } frame;
    const struct qemu_instruction *first = qemu_plugin_tb_get_insn(block, 0);
    size_t count = qemu_plugin_tb_n_insns(block);
    uint8_t *end = frame.code;
    frame.head = (struct translated){qemu_plugin_insn_vaddr(first), (uint64_t)qemu_plugin_insn_haddr(first),
                                     (uint32_t)(count < MOST_INSTRUCTIONS ? count : MOST_INSTRUCTIONS), in_kernel};
    for (uint64_t i = 0; i < frame.head.count; i++) {
        struct qemu_instruction *each = qemu_plugin_tb_get_insn(block, i);
        *end = (uint8_t)(qemu_plugin_insn_size(each) < LONGEST_BYTES ? qemu_plugin_insn_size(each) : LONGEST_BYTES);
        end = mempcpy(end + 1, qemu_plugin_insn_data(each), *end);
        qemu_plugin_register_vcpu_mem_cb(each, on_access, QEMU_NO_REGISTERS, QEMU_LOADS_AND_STORES,
                                         as_datum(1UL << WORD_ACCESS_SHIFT | i << WORD_INDEX_SHIFT));
    }
    pthread_mutex_lock(&lock);
    put_frame(FRAME_BLOCK, 0, &frame, (size_t)(end - (uint8_t *)&frame));
    uint64_t word = ++block_count | (uint64_t)frame.head.count << WORD_COUNT_SHIFT;
    pthread_mutex_unlock(&lock);
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_block, QEMU_NO_REGISTERS, as_datum(word));
}

static void tell_of_fork(void)
{
    frame_send(FRAME_FORK, 0, NULL, 0);
}

static void leave_child_out(void)
{
    pthread_mutex_init(&lock, NULL);
    close(channel);
    channel = -1;
}

/* A program shares QEMU's descriptors, and must find the low ones free. */
static bool open_channel(const char *path)
{
    enum { HIGH_DESCRIPTOR = 250 };
    int low = open(path, O_WRONLY | O_CLOEXEC);
    channel = low < 0 ? -1 : fcntl(low, F_DUPFD_CLOEXEC, HIGH_DESCRIPTOR);
    if (low >= 0)
        close(low);
    return channel >= 0;
}

/* The arguments are "pipe=PATH", and "markers=on" or "markers=off". */
int qemu_plugin_install(uint64_t plugin, const struct qemu_description *qemu, int count, char **arguments)
{
    struct hello hello = {.interface = (uint32_t)qemu->interface, .is_system = qemu->is_system};
    if (count != 2 || !strchr(arguments[0], '=') || !open_channel(strchr(arguments[0], '=') + 1))
        return -1;
    snprintf(hello.target, sizeof hello.target, "%s", qemu->target);
    frame_send(FRAME_HELLO, 0, &hello, sizeof hello);
    if (qemu->interface != KNOWN_QEMU_INTERFACE)
        return -1;
    pthread_atfork(NULL, qemu->is_system ? NULL : tell_of_fork, leave_child_out);
    if (qemu->is_system)
        system_install(plugin, qemu->target, strcmp(arguments[1], "markers=on") == 0);
    else
        program_install(plugin, qemu->target);
    return 0;
}
