/* One walk over the process serves for writing and for reading, so that the two cannot differ. A state of format 1
 * or 2 has one task, and begins with its count of processors less one; a later one has a larger number before that,
 * which tells its format and whether a tail follows it. Without a tail, all that it would hold is zeros, and the kernel
 * is an older one. */
#include "core/emulation/linux/process_state.h"

#include "core/emulation/linux/process_restore.h"
#include "core/emulation/linux/scheduler.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

enum { MARK_OF_FORMAT_3 = MOST_PROCESSORS, MARK_OF_FORMAT_4, MARK_WITH_TAIL };

/* Exactly one of the two is given. */
struct codec {
    struct buffer *out;
    struct reader *in;
    bool is_of_format_2, is_before_format_4;
};

static uint64_t code_number(struct codec *codec, uint64_t value, uint64_t most)
{
    if (!codec->in) {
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

/* Of an item in a list that is not empty. */
#define PLACE(place, items, count, item)               \
    do {                                               \
        while (codec->out && (items)[place] != (item)) \
            (place)++;                                 \
        BOUNDED(place, (count)-1);                     \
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

static void code_hash(struct codec *codec, struct hash *hash)
{
    NUMBER(hash->low);
    NUMBER(hash->high);
}

static void code_words(struct codec *codec, struct words *words)
{
    if (codec->out)
        words_encode(words, codec->out);
    else
        words_decode(words, codec->in);
}

static void code_vectors(struct codec *codec, struct vector_state *vector)
{
    BOUNDED(vector->register_bytes, MOST_VECTOR_BYTES);
    if (FLAG(vector->is_used)) {
        NUMBER(vector->vl);
        NUMBER(vector->vtype);
        NUMBER(vector->vstart);
        BOUNDED(vector->vxrm, 3);
        FLAG(vector->vxsat);
        size_t bytes = VECTOR_REGISTERS * (size_t)vector_register_bytes(vector);
        const uint8_t *stored = codec->in ? reader_bytes(codec->in, bytes) : NULL;
        if (stored)
            memcpy(vector->registers, stored, bytes);
        if (codec->out)
            buffer_put_bytes(codec->out, vector->registers, bytes);
    }
    if (codec->in)
        vector_repair(vector);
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
    if (codec->is_of_format_2)
        return;
    BOUNDED(cpu->tag_bits, 16);
    code_vectors(codec, &cpu->vector);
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
    BOUNDED(thread->wait.kind, thread->running ? WAIT_NONE : WAIT_STOPPED);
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
    uint64_t task = 0;
    if (!codec->is_of_format_2) {
        PLACE(task, process->tasks, process->task_count, thread->task);
        FLAG(thread->passes_tags);
        BOUNDED(thread->vector_control, 2 * VECTOR_CONTROL_INHERITS - 1);
    }
    thread->task = process->tasks[task];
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
    COUNT(process->tasks[0]->processor_time);
}

static void code_signal(struct codec *codec, struct pending_signal *signal)
{
    BOUNDED(signal->number, GUEST_SIGNALS);
    NUMBER(signal->thread);
    NUMBER(signal->code);
    NUMBER(signal->details[0]);
    NUMBER(signal->details[1]);
}

static void code_timer(struct codec *codec, struct timer *timer)
{
    FLAG(timer->exists);
    NUMBER(timer->clock);
    NUMBER(timer->expiry);
    COUNT(timer->period);
    NUMBER(timer->overruns);
    code_signal(codec, &timer->signal);
}

static void code_signals(struct codec *codec, struct guest_task *task)
{
    for (size_t i = 1; i <= GUEST_SIGNALS; i++) {
        NUMBER(task->signal_actions[i].handler);
        NUMBER(task->signal_actions[i].flags);
        NUMBER(task->signal_actions[i].mask);
    }
    LIST(task->pending_signals, task->pending_count, SIZE_MAX);
    for (size_t i = 0; i < task->pending_count; i++)
        code_signal(codec, &task->pending_signals[i]);
    BOUNDED(task->timer_count, GUEST_TIMERS);
    for (struct timer *timer = task->timers; timer < task->timers + task->timer_count; timer++)
        code_timer(codec, timer);
}

static void code_file(struct codec *codec, struct file *file, uint64_t last)
{
    if (!BOUNDED(file->kind, FILE_SIGNALS))
        return;
    file->host = codec->in ? -1 : file->host;
    NUMBER(file->flags);
    NUMBER(file->identity);
    NUMBER(file->inode);
    FLAG(file->disguised);
    code_text(codec, &file->name);
    code_bytes(codec, &file->data);
    bool is_pipe = file->kind == FILE_PIPE_READER || file->kind == FILE_PIPE_WRITER || file->kind == FILE_SOCKET;
    BOUNDED(file->position, is_pipe ? file->data.size : UINT64_MAX);
    BOUNDED(file->peer, is_pipe ? last : 0);
    FLAG(file->is_semaphore);
    NUMBER(file->changes);
    if (file->kind == FILE_SOCKET) {
        NUMBER(file->socket_type);
        NUMBER(file->shut);
    }
    if (file->kind == FILE_TIMER)
        code_timer(codec, &file->timer);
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

static void code_files(struct codec *codec, struct files *files)
{
    uint64_t last = code_number(codec, files->used - 1, GUEST_FILES - 1);
    files->used = last + 1;
    for (uint64_t i = 1; i <= last; i++)
        code_file(codec, &files->table[i], last);
}

static void code_descriptors(struct codec *codec, struct guest_task *task, uint64_t last_file)
{
    uint64_t open = GUEST_DESCRIPTORS;
    while (open && !task->descriptors[open - 1].file)
        open--;
    BOUNDED(open, GUEST_DESCRIPTORS);
    for (uint64_t i = 0; i < open; i++) {
        BOUNDED(task->descriptors[i].file, last_file);
        FLAG(task->descriptors[i].closes_on_exec);
    }
}

static void code_mappings(struct codec *codec, struct mappings *mappings, const struct files *files)
{
    LIST(mappings->items, mappings->count, SIZE_MAX);
    for (size_t i = 0; i < mappings->count; i++) {
        struct mapping *mapping = &mappings->items[i];
        BOUNDED(mapping->end, GUEST_SPACE_BYTES);
        BOUNDED(mapping->start, mapping->end);
        COUNT(mapping->offset);
        code_text(codec, &mapping->name);
        FLAG(mapping->shared);
        BOUNDED(mapping->file, files->used - 1);
        if (codec->is_of_format_2)
            mapping->object = mapping->shared ? files->table[mapping->file].inode : 0;
        else
            NUMBER(mapping->object);
        if (!codec->is_before_format_4)
            NUMBER(mapping->source);
    }
}

static void code_limits(struct codec *codec, struct guest_task *task)
{
    NUMBER(task->changed_limits);
    for (struct limit *limit = task->limits; task->changed_limits && limit < task->limits + GUEST_LIMITS; limit++) {
        NUMBER(limit->soft);
        NUMBER(limit->hard);
    }
}

static void code_regions(struct codec *codec, struct address_space *space)
{
    const uint64_t pages = GUEST_SPACE_BYTES / PAGE_BYTES;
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
}

/* Each run of pages with one entry is its count of pages, the number of its first frame and its flags. */
static void code_page_table(struct codec *codec, struct address_space *space)
{
    const uint64_t pages = GUEST_SPACE_BYTES / PAGE_BYTES;
    if (codec->is_before_format_4 || !code_number(codec, space->asids.pages != NULL, 1))
        return;
    if (codec->in)
        address_space_translate(space, page_table_create(0));
    struct page_table *table = space->asids.pages;
    table->new_asid = code_number(codec, table->new_asid >> GUEST_ADDRESS_BITS, FRAME_ASIDS - 1) << GUEST_ADDRESS_BITS;
    for (uint64_t start = 0, end; start < GUEST_SPACE_BYTES && !(codec->in && codec->in->failed); start = end) {
        uint64_t bytes = codec->out ? page_table_run_end(table, start, GUEST_SPACE_BYTES) - start : 0,
                 count = 1 + code_number(codec, bytes / PAGE_BYTES - 1, pages - start / PAGE_BYTES - 1),
                 frame =
                     code_number(codec, page_table_translate(table, start) / PAGE_BYTES, FRAME_ASIDS * pages - count),
                 flags = code_number(codec, page_table_entry(table, start) & PAGE_FLAGS, PAGE_FLAGS);
        end = start + count * PAGE_BYTES;
        if (codec->in)
            page_table_set(table, start, end, (frame * PAGE_BYTES - start) | flags);
    }
}

static void code_layout(struct codec *codec, struct task_memory *memory)
{
    BOUNDED(memory->heap_start, memory->heap_end);
    NUMBER(memory->linker_start);
    NUMBER(memory->linker_end);
}

static void code_memory(struct codec *codec, struct task_memory *memory, const struct process *process)
{
    struct program *program = &memory->program;
    struct asids *asids = &memory->space.asids;
    asids->data = code_number(codec, asids->data >> GUEST_ADDRESS_BITS, ASIDS - 1) << GUEST_ADDRESS_BITS;
    asids->code = code_number(codec, asids->code >> GUEST_ADDRESS_BITS, process->executable_count - 1)
                  << GUEST_ADDRESS_BITS;
    if (codec->out)
        buffer_put_text(codec->out, program_own_path(program));
    else
        program->path = copy_text(reader_text(codec->in));
    code_words(codec, &program->arguments);
    code_words(codec, &program->environment);
    BOUNDED(program->stack_bytes, LARGEST_STACK_BYTES);
    code_mappings(codec, &memory->mappings, &process->files);
    code_regions(codec, &memory->space);
    code_page_table(codec, &memory->space);
    BOUNDED(memory->heap_end, MAPPING_LIMIT);
    code_layout(codec, memory);
}

static void code_task(struct codec *codec, struct guest_task *task, const struct process *process)
{
    NUMBER(task->id);
    NUMBER(task->parent);
    NUMBER(task->group);
    NUMBER(task->session);
    NUMBER(task->lineage);
    NUMBER(task->children_made);
    NUMBER(task->random.state);
    BOUNDED(task->exit_signal, GUEST_SIGNALS);
    BOUNDED(task->report, REPORT_CONTINUED);
    FLAG(task->has_report);
    COUNT(task->processor_time);
    COUNT(task->children_time);
    if (!code_number(codec, task->memory != NULL, 1))
        return;
    uint64_t memory = 0;
    PLACE(memory, process->memories, process->memory_count, task->memory);
    task->memory = process->memories[memory];
    FLAG(task->is_stopped);
    FLAG(task->has_run_exec);
    code_descriptors(codec, task, process->files.used - 1);
    code_signals(codec, task);
    code_limits(codec, task);
}

/* Fails only if the host has no room. */
static bool code_process(struct codec *codec, struct process *process, struct error *error)
{
    FLAG(process->is_of_format_2);
    BOUNDED(process->first_stack_bytes, LARGEST_STACK_BYTES);
    COUNT(process->later_memories);
    COUNT(process->shared_objects);
    if (!codec->is_before_format_4) {
        COUNT(process->renewed_asids);
        LIST(process->mapped_files, process->mapped_file_count, MOST_MAPPED_FILES);
        for (size_t i = 0; i < process->mapped_file_count; i++)
            NUMBER(process->mapped_files[i]);
    }
    uint64_t count = 1 + code_number(codec, process->executable_count - 1, MOST_EXECUTABLES - 1);
    for (size_t i = 0; i < count; i++) {
        if (codec->in)
            APPEND(process->executables, process->executable_count, (struct known_executable){0});
        code_hash(codec, &process->executables[i].hash);
    }
    code_files(codec, &process->files);
    count = 1 + code_number(codec, process->memory_count - 1, MOST_MEMORIES - 1);
    for (size_t i = 0; i < count; i++) {
        if (codec->in && !memory_add(process, error))
            return false;
        code_memory(codec, process->memories[i], process);
    }
    count = 1 + code_number(codec, process->task_count - 1, MOST_TASKS - 1);
    for (size_t i = 0; i < count && (!i || !codec->in || !codec->in->failed); i++)
        code_task(codec, codec->in ? task_add(process) : process->tasks[i], process);
    code_threads(codec, process);
    return true;
}

static void code_thread_tail(struct codec *codec, struct thread *thread)
{
    struct thread_settings *settings = &thread->settings;
    for (size_t i = 0; i < THREAD_NAME_BYTES - 1; i++)
        settings->name[i] = (char)code_number(codec, (uint8_t)settings->name[i], UINT8_MAX);
    NUMBER(settings->timer_slack);
    NUMBER(settings->default_timer_slack);
    settings->nice =
        LEAST_NICE + (int64_t)code_number(codec, (uint64_t)(settings->nice - LEAST_NICE), MOST_NICE - LEAST_NICE);
    BOUNDED(settings->policy, INT32_MAX);
    FLAG(settings->gains_no_privileges);
    FLAG(settings->keeps_capabilities);
    BOUNDED(thread->parent_death_signal, GUEST_SIGNALS);
    BOUNDED(thread->signal_stack.flags, UINT32_MAX);
    FLAG(thread->wait.ends_on_stop);
    NUMBER(thread->wait.clock);
}

static void code_memory_tail(struct codec *codec, struct task_memory *memory)
{
    FLAG(memory->forbids_dumps);
    FLAG(memory->forbids_huge_pages);
    NUMBER(memory->barriers);
    FLAG(memory->marks.locks_new_pages);
    LIST(memory->marks.items, memory->marks.count, SIZE_MAX);
    for (size_t i = 0; i < memory->marks.count; i++) {
        struct page_mark *mark = &memory->marks.items[i];
        mark->end = page_of(code_number(codec, mark->end, GUEST_SPACE_BYTES));
        mark->start = page_of(code_number(codec, mark->start, mark->end));
        BOUNDED(mark->kind, ALL_MARKS);
    }
}

static void code_socket(struct codec *codec, struct file *socket, uint64_t last_file)
{
    struct socket_state *state = &socket->socket;
    BOUNDED(state->error, ECONNRESET);
    COUNT(state->receive_timeout);
    COUNT(state->send_timeout);
    COUNT(state->receive_bytes);
    COUNT(state->fewest_bytes);
    NUMBER(state->switches);
    NUMBER(state->linger_seconds);
    NUMBER(state->creator);
    FLAG(state->is_disconnected);
    FLAG(state->has_refused_data);
    LIST(state->passed, state->passed_count, file_held_bytes(socket) ? SIZE_MAX : 0);
    for (size_t i = 0; i < state->passed_count; i++) {
        state->passed[i].file = 1 + code_number(codec, state->passed[i].file - 1, last_file - 1);
        BOUNDED(state->passed[i].distance, file_held_bytes(socket) - 1);
        COUNT(state->passed[i].message_bytes);
    }
}

static void code_files_tail(struct codec *codec, struct files *files)
{
    for (struct file *file = files->table + 1; file < files->table + files->used; file++) {
        if (!file->kind)
            continue;
        NUMBER(file->named_thread);
        NUMBER(file->drains);
        FLAG(file->is_sealed);
        BOUNDED(file->capacity, LARGEST_PIPE_BYTES);
        NUMBER(file->owner.id);
        BOUNDED(file->owner.signal, GUEST_SIGNALS);
        NUMBER(file->owner.descriptor);
        if (file->kind == FILE_SOCKET)
            code_socket(codec, file, files->used - 1);
    }
    LIST(files->locks, files->lock_count, SIZE_MAX);
    for (size_t i = 0; i < files->lock_count; i++) {
        struct lock *lock = &files->locks[i];
        NUMBER(lock->inode);
        NUMBER(lock->start);
        NUMBER(lock->end);
        BOUNDED(lock->kind, LOCK_OF_FLOCK);
        NUMBER(lock->holder);
        FLAG(lock->is_exclusive);
    }
}

static void code_tail(struct codec *codec, struct process *process)
{
    FLAG(process->has_older_kernel);
    FLAG(process->may_sleep_on_processor_time);
    for (size_t i = 0; i < process->thread_count; i++)
        code_thread_tail(codec, process->threads[i]);
    for (size_t i = 0; i < process->task_count; i++) {
        NUMBER(process->tasks[i]->parent_thread);
        FLAG(process->tasks[i]->is_subreaper);
        FLAG(process->tasks[i]->is_dying);
    }
    for (size_t i = 0; i < process->memory_count; i++)
        code_memory_tail(codec, process->memories[i]);
    code_files_tail(codec, &process->files);
}

static bool read_format_2(struct codec *codec, struct process *process, struct error *error)
{
    /* Limits are there only after a number that can be no heap's end. */
    const uint64_t limits_follow = MAPPING_LIMIT + 1;
    struct guest_task *task = task_add(process);
    struct task_memory *memory = task->memory = memory_add(process, error);
    if (!memory)
        return false;
    codec->is_of_format_2 = process->is_of_format_2 = true;
    process->first_stack_bytes = first_stack_bytes(process->program);
    APPEND(process->executables, process->executable_count, (struct known_executable){0});
    program_copy_command(&memory->program, process->program);
    code_threads(codec, process);
    code_signals(codec, task);
    code_files(codec, &process->files);
    code_descriptors(codec, task, process->files.used - 1);
    code_mappings(codec, &memory->mappings, &process->files);
    code_regions(codec, &memory->space);
    if (BOUNDED(memory->heap_end, limits_follow) == limits_follow) {
        code_limits(codec, task);
        BOUNDED(memory->heap_end, MAPPING_LIMIT);
    }
    code_layout(codec, memory);
    NUMBER(task->random.state);
    return true;
}

void process_state_write(struct process *process, struct buffer *out)
{
    buffer_put_number(out, MARK_WITH_TAIL);
    code_process(&(struct codec){.out = out}, process, NULL);
    code_tail(&(struct codec){.out = out}, process);
}

bool process_state_shares_pages(struct reader in)
{
    return reader_number(&in) >= MARK_OF_FORMAT_4;
}

bool process_state_read(struct process *process, const struct program *program, struct reader *in,
                        struct reader journal, struct error *error)
{
    *process = (struct process){.program = program, .has_older_kernel = true};
    journal_open(&process->journal, &journal, NULL);
    process->files.table = allocate(GUEST_FILES, sizeof *process->files.table);
    struct reader start = *in;
    process->shares_no_pages = !process_state_shares_pages(start);
    uint64_t mark = reader_number(in);
    bool is_of_format_2 = mark < MARK_OF_FORMAT_3;
    struct codec codec = {.in = in, .is_before_format_4 = process->shares_no_pages};
    *in = is_of_format_2 ? start : *in;
    if (!(is_of_format_2 ? read_format_2 : code_process)(&codec, process, error))
        return false;
    if (mark == MARK_WITH_TAIL)
        code_tail(&codec, process);
    if (!process_restore(process) || in->failed)
        return fail(error, "the checkpoint is damaged: its threads or files make no sense");
    return true;
}
