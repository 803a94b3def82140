#include "core/emulation/linux/procfs.h"

#include "base/words.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/riscv/extensions.h"

#include <stdio.h>
#include <string.h>

__attribute__((nonnull)) static const char *after(const char *text, const char *prefix)
{
    return starts_with(text, prefix) ? text + strlen(prefix) : NULL;
}

char *procfs_link(const struct process *process, const char *path)
{
    const char *own = procfs_own_name(process, path);
    return own && strcmp(own, "exe") == 0 ? copy_text(program_own_path(&memory_of(process)->program))
           : strcmp(path, "/proc/self") == 0 || strcmp(path, "/proc/thread-self") == 0
               ? format_text("%lu", task_of(process)->id)
               : NULL;
}

const char *procfs_own_name(const struct process *process, const char *path)
{
    char numbered[32];
    snprintf(numbered, sizeof numbered, "/proc/%lu", task_of(process)->id);
    const char *rest = after(path, numbered);
    if (rest && (!*rest || *rest == '/'))
        return rest + (*rest == '/');
    rest = after(path, "/proc/self/");
    return rest ? rest : after(path, "/proc/thread-self/");
}

bool procfs_covers(const struct process *process, const char *path)
{
    const char *own = procfs_own_name(process, path);
    return own ? strcmp(own, "exe") != 0 && strcmp(own, "cwd") != 0 && !after(own, "fd/")
               : after(path, "/proc/") || after(path, "/sys/");
}

static void print_maps(const struct process *process, struct buffer *text)
{
    const struct address_space *space = space_of(process);
    for (const struct region *region = space->regions; region < space->regions + space->region_count; region++)
        for (uint64_t start = region->start, end; start < region->end; start = end) {
            const struct mapping *mapping = mappings_find(process, start);
            end = smaller(region->end, mapping                                  ? mapping->end
                                       : start < memory_of(process)->heap_start ? memory_of(process)->heap_start
                                                                                : region->end);
            for (size_t i = 0; i < memory_of(process)->mappings.count; i++)
                if (memory_of(process)->mappings.items[i].start > start)
                    end = smaller(end, memory_of(process)->mappings.items[i].start);
            const char *name = mapping && mapping->name ? mapping->name
                               : end == STACK_TOP       ? "[stack]"
                               : start >= memory_of(process)->heap_start && start < memory_of(process)->heap_end
                                   ? "[heap]"
                                   : "";
            buffer_print(text, "%08lx-%08lx %c%c%c%c %08lx 00:00 0%*s%s\n", start, end,
                         region->access & ACCESS_READ ? 'r' : '-', region->access & ACCESS_WRITE ? 'w' : '-',
                         region->access & ACCESS_EXECUTE ? 'x' : '-', mapping && mapping->shared ? 's' : 'p',
                         mapping ? mapping->offset + start - mapping->start : 0, *name ? 26 : 1, "", name);
        }
}

static void print_words(const struct words *words, struct buffer *text)
{
    for (size_t i = 0; i < words->count; i++)
        buffer_put_text(text, words->items[i]);
}

struct thread *procfs_named_thread(const struct process *process, const char *path)
{
    const char *own = process->has_older_kernel ? NULL : procfs_own_name(process, path);
    for (size_t i = 0; own && i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        char numbered[32];
        snprintf(numbered, sizeof numbered, "task/%lu/comm", thread->id);
        uint64_t unnumbered = after(path, "/proc/thread-self/") ? process->thread->id : task_of(process)->id;
        if (thread->task == task_of(process) &&
            (strcmp(own, numbered) == 0 || (strcmp(own, "comm") == 0 && thread->id == unnumbered)))
            return thread;
    }
    return NULL;
}

static void print_status(const struct process *process, uint64_t pages, struct buffer *text)
{
    const struct guest_task *task = task_of(process);
    const struct thread *leader = thread_find(process, task->id), *thread = leader ? leader : process->thread;
    uint64_t own = 0, shared = 0, ignored = 0, caught = 0;
    for (size_t i = 0; i < task->pending_count; i++) {
        const struct pending_signal *each = &task->pending_signals[i];
        own |= each->thread == thread->id ? signal_bit(each->number) : 0;
        shared |= each->thread ? 0 : signal_bit(each->number);
    }
    for (uint64_t number = 1; number <= GUEST_SIGNALS; number++) {
        ignored |= task->signal_actions[number].handler == HANDLER_IGNORE ? signal_bit(number) : 0;
        caught |= task->signal_actions[number].handler > HANDLER_IGNORE ? signal_bit(number) : 0;
    }
    if (!process->has_older_kernel)
        buffer_print(text, "Name:\t%s\nTgid:\t%lu\n", thread->settings.name, task->id);
    buffer_print(text, "Pid:\t%lu\nVmSize:\t%lu kB\nVmRSS:\t%lu kB\nThreads:\t%zu\n", task->id, 4 * pages, 4 * pages,
                 thread_count_of_task(process));
    if (!process->has_older_kernel)
        buffer_print(text,
                     "PPid:\t%lu\nSigPnd:\t%016lx\nShdPnd:\t%016lx\nSigBlk:\t%016lx\nSigIgn:\t%016lx\nSigCgt:\t%"
                     "016lx\nNoNewPrivs:\t%d\n",
                     task->parent, own, shared, thread->blocked_signals, ignored, caught,
                     thread->settings.gains_no_privileges);
}

static bool read_own(const struct process *process, const char *name, struct buffer *text)
{
    uint64_t pages = 0;
    for (size_t i = 0; i < space_of(process)->region_count; i++)
        pages += (space_of(process)->regions[i].end - space_of(process)->regions[i].start) / PAGE_BYTES;
    if (strcmp(name, "maps") == 0)
        print_maps(process, text);
    else if (strcmp(name, "cmdline") == 0)
        print_words(&memory_of(process)->program.arguments, text);
    else if (strcmp(name, "environ") == 0)
        print_words(&memory_of(process)->program.environment, text);
    else if (strcmp(name, "statm") == 0)
        buffer_print(text, "%lu %lu 0 0 0 %lu 0\n", pages, pages, pages);
    else if (strcmp(name, "status") == 0)
        print_status(process, pages, text);
    else
        return false;
    return true;
}

bool procfs_read(const struct process *process, const char *path, struct buffer *text)
{
    const char *own = procfs_own_name(process, path), *of_processors = after(path, "/sys/devices/system/cpu/");
    const struct thread *named = procfs_named_thread(process, path);
    if (named)
        buffer_print(text, "%s\n", named->settings.name);
    else if (own)
        return read_own(process, own, text);
    if (of_processors &&
        (!strcmp(of_processors, "online") || !strcmp(of_processors, "possible") || !strcmp(of_processors, "present")))
        buffer_print(text, process->visible_processors > 1 ? "0-%lu\n" : "%lu\n", process->visible_processors - 1);
    if (strcmp(path, "/proc/meminfo") == 0)
        buffer_print(text, "MemTotal: %1$lu kB\nMemFree: %1$lu kB\nMemAvailable: %1$lu kB\n",
                     REPORTED_MEMORY_BYTES >> 10);
    for (uint64_t i = 0; strcmp(path, "/proc/cpuinfo") == 0 && i < process->visible_processors; i++)
        buffer_print(text, "processor\t: %1$lu\nhart\t\t: %1$lu\nisa\t\t: %2$s\nmmu\t\t: sv39\n\n", i,
                     process->is_of_format_2 ? "rv64imafdc_zicond_zicsr_zifencei_zba_zbb_zbs" : GUEST_EXTENSIONS);
    return text->size;
}
