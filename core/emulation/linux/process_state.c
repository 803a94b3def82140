/* One walk over the process serves for writing and for reading, so that the two cannot differ. */
#include "core/emulation/linux/process_state.h"

#include "core/emulation/linux/scheduler.h"

/* Exactly one of the two is given. */
struct codec {
    struct buffer *out;
    struct reader *in;
};

static uint64_t code_number(struct codec *codec, uint64_t value, uint64_t most)
{
    if (codec->out) {
        buffer_put_number(codec->out, value);
        return value;
    }
    value = reader_number(codec->in);
    codec->in->failed |= value > most;
    return value > most ? 0 : value;
}

#define BOUNDED(field, most) ((field) = (typeof(field))code_number(codec, (uint64_t)(field), most))
#define FLAG(field) BOUNDED(field, 1)
#define NUMBER(field) BOUNDED(field, UINT64_MAX)
/* Far enough from the top that adding to it does not wrap. */
#define COUNT(field) BOUNDED(field, INT64_MAX / 2)

/* Gives a list that is being read its items, zeroed, in a way that APPEND can go on from. */
#define LIST(items, count, most)                                                                          \
    do {                                                                                                  \
        size_t wanted = code_number(codec, count, codec->in ? smaller(most, reader_left(codec->in)) : 0); \
        while ((count) < wanted)                                                                          \
            APPEND(items, count, (typeof(*(items))){0});                                                  \
    } while (0)

static void code_text(struct codec *codec, char **text)
{
    if (!code_number(codec, *text != NULL, 1))
        return;
    if (codec->out)
        buffer_put_text(codec->out, *text);
    else
        *text = copy_text(reader_text(codec->in));
}

static void code_bytes(struct codec *codec, struct buffer *bytes)
{
    if (codec->out) {
        buffer_put_block(codec->out, bytes->data, bytes->size);
        return;
    }
    struct reader block = reader_block(codec->in);
    buffer_put_bytes(bytes, block.at, reader_left(&block));
}

static void code_cpu(struct codec *codec, struct cpu *cpu)
{
    for (size_t i = 1; i < REGISTER_SINK; i++)
        NUMBER(cpu->x[i]);
    for (size_t i = 0; i < COUNT_OF(cpu->f); i++)
        NUMBER(cpu->f[i]);
    NUMBER(cpu->pc);
    NUMBER(cpu->reservation);
    BOUNDED(cpu->fflags, 31);
    BOUNDED(cpu->frm, 7);
    COUNT(cpu->retired);
    NUMBER(cpu->clock_offset);
    cpu->pace = 1 + code_number(codec, cpu->pace - 1, FASTEST_PACE - 1);
}

static void code_thread(struct codec *codec, struct thread *thread, const struct process *process)
{
    code_cpu(codec, &thread->cpu);
    NUMBER(thread->id);
    BOUNDED(thread->processor, process->processor_count - 1);
    FLAG(thread->running);
    NUMBER(thread->affinity);
    COUNT(thread->ticket);
    COUNT(thread->ready_time);
    COUNT(thread->processor_time);
    NUMBER(thread->reserved_word);
    BOUNDED(thread->wait.kind, thread->running ? WAIT_NONE : WAIT_SIGNAL);
    NUMBER(thread->wait.deadline);
    NUMBER(thread->wait.timeout_result);
    NUMBER(thread->wait.address);
    NUMBER(thread->wait.bits);
    FLAG(thread->wait.restarts);
    BOUNDED(thread->written_bytes, GUEST_SPACE_BYTES);
    NUMBER(thread->blocked_signals);
    NUMBER(thread->saved_signals);
    FLAG(thread->has_saved_signals);
    NUMBER(thread->signal_stack.base);
    NUMBER(thread->signal_stack.bytes);
    NUMBER(thread->exit_address);
}

static void code_threads(struct codec *codec, struct process *process)
{
    process->processor_count = 1 + code_number(codec, process->processor_count - 1, MOST_PROCESSORS - 1);
    process->visible_processors = 1 + code_number(codec, process->visible_processors - 1, MOST_PROCESSORS - 1);
    for (uint64_t i = 0; i < process->processor_count; i++) {
        COUNT(process->processors[i].time);
        NUMBER(process->processors[i].slice_end);
    }
    LIST(process->threads, process->thread_count, MOST_THREADS);
    uint64_t current = 0;
    for (size_t i = 0; i < process->thread_count; i++) {
        process->threads[i] = codec->in ? allocate(1, sizeof(struct thread)) : process->threads[i];
        code_thread(codec, process->threads[i], process);
        current = process->threads[i] == process->thread ? i : current;
    }
    BOUNDED(current, process->thread_count - 1);
    process->thread = process->thread_count ? process->threads[current] : NULL;
    COUNT(process->threads_created);
    COUNT(process->tickets);
    COUNT(process->now);
    COUNT(process->latest_reading);
    NUMBER(process->next_deadline);
    COUNT(process->turn_start);
    NUMBER(process->turn_end);
    COUNT(process->processor_time);
}

static void code_signal(struct codec *codec, struct pending_signal *signal)
{
    BOUNDED(signal->number, GUEST_SIGNALS);
    NUMBER(signal->thread);
    NUMBER(signal->code);
    NUMBER(signal->details[0]);
    NUMBER(signal->details[1]);
}

static void code_signals(struct codec *codec, struct process *process)
{
    for (size_t i = 1; i <= GUEST_SIGNALS; i++) {
        NUMBER(process->signal_actions[i].handler);
        NUMBER(process->signal_actions[i].flags);
        NUMBER(process->signal_actions[i].mask);
    }
    LIST(process->pending_signals, process->pending_count, MOST_PENDING_SIGNALS);
    for (size_t i = 0; i < process->pending_count; i++)
        code_signal(codec, &process->pending_signals[i]);
    BOUNDED(process->timer_count, GUEST_TIMERS);
    for (struct timer *timer = process->timers; timer < process->timers + process->timer_count; timer++) {
        FLAG(timer->exists);
        NUMBER(timer->clock);
        NUMBER(timer->expiry);
        COUNT(timer->period);
        NUMBER(timer->overruns);
        code_signal(codec, &timer->signal);
    }
}

static void code_file(struct codec *codec, struct file *file, uint64_t last)
{
    if (!BOUNDED(file->kind, FILE_EPOLL))
        return;
    file->host = codec->in ? -1 : file->host;
    NUMBER(file->flags);
    NUMBER(file->identity);
    NUMBER(file->inode);
    FLAG(file->disguised);
    code_text(codec, &file->name);
    code_bytes(codec, &file->data);
    bool is_pipe = file->kind == FILE_PIPE_READER || file->kind == FILE_PIPE_WRITER;
    BOUNDED(file->position, is_pipe ? file->data.size : UINT64_MAX);
    BOUNDED(file->peer, is_pipe ? last : 0);
    FLAG(file->is_semaphore);
    NUMBER(file->changes);
    LIST(file->interests, file->interest_count, file->kind == FILE_EPOLL ? SIZE_MAX : 0);
    for (size_t i = 0; i < file->interest_count; i++) {
        struct interest *interest = &file->interests[i];
        NUMBER(interest->descriptor);
        BOUNDED(interest->file, last);
        NUMBER(interest->events);
        NUMBER(interest->data);
        NUMBER(interest->reported_changes);
    }
}

static void code_files(struct codec *codec, struct process *process)
{
    struct files *files = &process->files;
    uint64_t last = code_number(codec, files->used - 1, GUEST_FILES - 1), open = GUEST_DESCRIPTORS;
    files->used = last + 1;
    for (uint64_t i = 1; i <= last; i++)
        code_file(codec, &files->table[i], last);
    while (open && !files->descriptors[open - 1].file)
        open--;
    BOUNDED(open, GUEST_DESCRIPTORS);
    for (uint64_t i = 0; i < open; i++) {
        BOUNDED(files->descriptors[i].file, last);
        FLAG(files->descriptors[i].closes_on_exec);
    }
    LIST(process->mappings.items, process->mappings.count, SIZE_MAX);
    for (size_t i = 0; i < process->mappings.count; i++) {
        struct mapping *mapping = &process->mappings.items[i];
        BOUNDED(mapping->end, GUEST_SPACE_BYTES);
        BOUNDED(mapping->start, mapping->end);
        COUNT(mapping->offset);
        code_text(codec, &mapping->name);
        FLAG(mapping->shared);
        BOUNDED(mapping->file, last);
    }
}

#define LIMITS_FOLLOW (MAPPING_LIMIT + 1)

static void code_limits(struct codec *codec, struct process *process)
{
    NUMBER(process->changed_limits);
    for (struct limit *limit = process->limits; limit < process->limits + GUEST_LIMITS; limit++) {
        NUMBER(limit->soft);
        NUMBER(limit->hard);
    }
}

static void code_space(struct codec *codec, struct process *process)
{
    const uint64_t pages = GUEST_SPACE_BYTES / PAGE_BYTES;
    struct address_space *space = &process->space;
    for (uint64_t i = 0, count = code_number(codec, space->region_count, UINT16_MAX), end = 0; i < count; i++) {
        struct region region = codec->out ? space->regions[i] : (struct region){0};
        uint64_t start = end + code_number(codec, region.start / PAGE_BYTES - end, pages - end);
        end = start + code_number(codec, (region.end - region.start) / PAGE_BYTES, pages - start);
        BOUNDED(region.access, ACCESS_READ | ACCESS_WRITE | ACCESS_EXECUTE);
        if (codec->in && (codec->in->failed || !address_space_map(space, start * PAGE_BYTES, (end - start) * PAGE_BYTES,
                                                                  region.access | MAPPED_SPARSELY))) {
            codec->in->failed = true;
            return;
        }
    }
    /* Limits are seldom changed, so they are there only after a number that can be no heap's end. */
    uint64_t end_of_heap =
        code_number(codec, process->changed_limits ? LIMITS_FOLLOW : process->heap_end, LIMITS_FOLLOW);
    if (end_of_heap == LIMITS_FOLLOW)
        code_limits(codec, process);
    process->heap_end =
        end_of_heap == LIMITS_FOLLOW ? code_number(codec, process->heap_end, MAPPING_LIMIT) : end_of_heap;
    BOUNDED(process->heap_start, process->heap_end);
    NUMBER(process->linker_start);
    NUMBER(process->linker_end);
    NUMBER(process->random.state);
}

static void code_process(struct codec *codec, struct process *process)
{
    code_threads(codec, process);
    code_signals(codec, process);
    code_files(codec, process);
    code_space(codec, process);
}

void process_state_write(struct process *process, struct buffer *out)
{
    code_process(&(struct codec){.out = out}, process);
}

/* These two kinds of call are run again, which no other could stand. */
static bool waits_in_its_call(const struct thread *thread)
{
    uint64_t call = thread->cpu.x[REGISTER_A7];
    if (thread->wait.kind == WAIT_FILES)
        return (call >= 63 && call <= 66) || call == 22 || call == 72 || call == 73 || call == 441;
    return thread->wait.kind != WAIT_SIGNAL || call == 133 || call == 137;
}

static bool seat_threads(struct process *process)
{
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i], **seat = &process->processors[thread->processor].thread;
        if ((thread->running && *seat) || !(thread->affinity & all_processors(process)) || !waits_in_its_call(thread))
            return false;
        *seat = thread->running ? thread : *seat;
        process->busy_count += thread->running;
        process->ready_count += !thread->running && !thread->wait.kind;
    }
    for (size_t i = 0; i < process->pending_count; i++)
        if (!process->pending_signals[i].number)
            return false;
    const struct thread *current = process->thread;
    return current && current->running && process->turn_start <= current->cpu.retired &&
           current->cpu.retired < process->turn_end;
}

static bool count_references(struct process *process)
{
    struct file *table = process->files.table;
    bool sound = true;
    for (size_t i = 0; i < GUEST_DESCRIPTORS; i++)
        table[process->files.descriptors[i].file].references++;
    for (size_t i = 0; i < process->mappings.count; i++)
        table[process->mappings.items[i].file].references++;
    for (uint64_t i = 1; i < process->files.used; i++) {
        const struct file *file = &table[i], *peer = &table[file->peer];
        sound &= !file->kind == !file->references && (!file->peer || (peer->peer == i && peer->kind != file->kind)) &&
                 (file->kind != FILE_PIPE_READER || file->data.size - file->position <= PIPE_BYTES);
        for (size_t j = 0; j < file->interest_count; j++)
            sound &= table[file->interests[j].file].kind != FILE_EPOLL;
    }
    return sound;
}

bool process_state_read(struct process *process, const struct program *program, struct reader *in,
                        struct reader journal, struct error *error)
{
    *process = (struct process){.program = program};
    journal_open(&process->journal, &journal, NULL);
    process->files.table = allocate(GUEST_FILES, sizeof *process->files.table);
    if (!address_space_open(&process->space, error))
        return false;
    code_process(&(struct codec){.in = in}, process);
    if (!count_references(process) || !seat_threads(process) || in->failed)
        return fail(error, "the checkpoint is damaged: its threads or files make no sense");
    process->cpu = &process->thread->cpu;
    return true;
}
