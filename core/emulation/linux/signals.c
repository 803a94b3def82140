#include "core/emulation/linux/signals.h"

#include "base/allocate.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <string.h>
#include <sys/resource.h>

enum { FIRST_QUEUED_SIGNAL = 32 };

/* SS_AUTODISARM. */
static const uint32_t stack_disarms = 1U << 31;

enum { VECTOR_MAGIC = 0x53465457 };

/* Of a part that follows the frame. Its size includes this, and one of zeros ends the parts. */
struct part_header {
    uint32_t magic, bytes;
};

struct signal_frame {
    uint64_t information[SIGNAL_INFORMATION_WORDS];
    uint64_t flags, link;
    struct signal_stack stack;
    uint64_t mask, unused[16];
    uint64_t registers[32]; /* with the pc in the place of x0 */
    uint64_t floats[32], fcsr, reserved[32];
    struct part_header first_part;
};

/* The registers follow it. */
struct vector_part {
    uint64_t vstart, vl, vtype, vcsr, register_bytes, registers_address;
};

static bool is_stop_signal(uint64_t number)
{
    return number >= SIGSTOP && number <= SIGTTOU;
}

static bool is_ignored(const struct guest_task *task, uint64_t number)
{
    uint64_t handler = task->signal_actions[number].handler,
             harmless = signal_bit(SIGCHLD) | signal_bit(SIGCONT) | signal_bit(SIGURG) | signal_bit(SIGWINCH);
    return handler == HANDLER_IGNORE || (handler == HANDLER_DEFAULT && harmless & signal_bit(number));
}

static bool is_fatal(const struct guest_task *task, uint64_t number)
{
    return task->signal_actions[number].handler == HANDLER_DEFAULT && !is_ignored(task, number) &&
           !is_stop_signal(number);
}

/* Nothing could continue a task that is alone. */
static bool stops(const struct process *process, const struct guest_task *task, uint64_t number)
{
    return is_stop_signal(number) && task->signal_actions[number].handler == HANDLER_DEFAULT && process->task_count > 1;
}

static void stop(struct process *process, struct guest_task *task, uint64_t number)
{
    if (task->is_stopped || (number != SIGSTOP && group_is_orphaned(process, task->group)))
        return;
    task->is_stopped = true;
    task_report(process, task, number << REPORT_STATUS_SHIFT | REPORT_STOPPED);
}

void signals_forget_handlers(struct guest_task *task)
{
    for (struct signal_action *action = task->signal_actions; action <= task->signal_actions + GUEST_SIGNALS; action++)
        *action = (struct signal_action){.handler = action->handler == HANDLER_IGNORE};
}

/* A wait for a signal that the thread does not block saves it neither from being ignored nor from being fatal. */
static bool awaits(const struct thread *thread, uint64_t number)
{
    return thread->wait.kind == WAIT_SIGNAL && thread->wait.bits & signal_bit(number) &&
           (thread->blocked_signals & signal_bit(number) ||
            !(is_ignored(thread->task, number) || is_fatal(thread->task, number)));
}

/* The first thread that would take it now, or NULL. */
static struct thread *find_taker(const struct process *process, const struct guest_task *task,
                                 const struct pending_signal *signal)
{
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        if (thread->task == task && (!signal->thread || signal->thread == thread->id) &&
            (!(thread->blocked_signals & signal_bit(signal->number)) || awaits(thread, signal->number)))
            return thread;
    }
    return NULL;
}

bool signal_would_wake(const struct process *process, const struct guest_task *task,
                       const struct pending_signal *signal)
{
    const struct thread *taker = signal->number ? find_taker(process, task, signal) : NULL;
    return taker && (awaits(taker, signal->number) || !is_ignored(task, signal->number));
}

static void interrupt(struct process *process, struct thread *thread, uint64_t number)
{
    const struct wait *wait = &thread->wait;
    int64_t result = thread->written_bytes ? (int64_t)thread->written_bytes : -EINTR;
    if (wait->kind == WAIT_STOPPED || wait->kind == WAIT_VFORK)
        return;
    struct thread *sender = thread_take_in_hand(process, thread);
    time_give_remainder(process, wait);
    thread_take_in_hand(process, sender);
    if (result < 0 && wait->restarts && thread->task->signal_actions[number].flags & SA_RESTART) {
        thread->cpu.pc -= 4;
        result = (int64_t)thread->cpu.x[REGISTER_A0];
    }
    thread_wake(process, thread, result);
}

static bool of_one_timer(const struct pending_signal *a, const struct pending_signal *b)
{
    return a->code == SI_TIMER && b->code == SI_TIMER && (uint32_t)a->details[0] == (uint32_t)b->details[0];
}

static void remove_pending(struct guest_task *task, struct pending_signal *signal)
{
    const struct pending_signal *end = task->pending_signals + --task->pending_count;
    memmove(signal, signal + 1, (size_t)(end - signal) * sizeof *signal);
}

#define DISCARD_WHERE(task, each, condition)                             \
    for (size_t place = (task)->pending_count; place-- > 0;) {           \
        struct pending_signal *(each) = &(task)->pending_signals[place]; \
        if (condition)                                                   \
            remove_pending(task, each);                                  \
    }

void signals_discard_ignored(struct guest_task *task, uint64_t set)
{
    DISCARD_WHERE(task, each, set & signal_bit(each->number) && is_ignored(task, each->number))
}

void signals_discard_of_timer(struct guest_task *task, const struct timer *timer)
{
    DISCARD_WHERE(task, each, of_one_timer(each, &timer->signal))
}

void signals_discard_of_ended_threads(struct process *process)
{
    DISCARD_WHERE(task_of(process), each, each->thread && !thread_find(process, each->thread))
}

/* Stopping and continuing cancel each other as they are sent, even if they are blocked or ignored. */
static void control_job(struct process *process, struct guest_task *task, uint64_t number)
{
    if (number == SIGCONT || is_stop_signal(number))
        DISCARD_WHERE(task, each, number == SIGCONT ? is_stop_signal(each->number) : each->number == SIGCONT)
    if (task->is_stopped && number == SIGCONT) {
        threads_continue(process, task);
        task_report(process, task, REPORT_CONTINUED);
    }
}

/* Every thread is woken, so that none finishes its call, and the first to run ends the task. */
static void kill_task(struct process *process, struct guest_task *task, struct pending_signal signal)
{
    task->is_dying = true;
    task->is_stopped = task->has_report = false;
    task->pending_count = 0;
    APPEND(task->pending_signals, task->pending_count, signal);
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->task == task && process->threads[i]->wait.kind)
            thread_wake(process, process->threads[i], -EINTR);
}

/* A timer has at most one signal on its way, as has each of the numbers below the real-time ones. At the limit, kill()
 * still succeeds, and so treats every number in that way. */
static bool joins_pending(struct guest_task *task, const struct pending_signal *signal, bool is_full)
{
    for (size_t i = 0; i < task->pending_count; i++) {
        struct pending_signal *other = &task->pending_signals[i];
        if (of_one_timer(other, signal)) {
            uint64_t overruns = (other->details[0] >> OVERRUN_SHIFT) + (signal->details[0] >> OVERRUN_SHIFT) + 1;
            other->details[0] = (uint32_t)other->details[0] | smaller(overruns, INT32_MAX) << OVERRUN_SHIFT;
            return true;
        }
        if (other->number == signal->number && other->thread == signal->thread && signal->code != SI_TIMER &&
            (signal->number < FIRST_QUEUED_SIGNAL || is_full))
            return true;
    }
    return false;
}

int64_t signal_send(struct process *process, struct guest_task *task, struct pending_signal signal)
{
    if (!task->memory || task->is_dying)
        return 0;
    control_job(process, task, signal.number);
    struct thread *taker = find_taker(process, task, &signal);
    bool acts = taker && !awaits(taker, signal.number);
    if (acts && is_ignored(task, signal.number))
        return 0;
    if (acts && stops(process, task, signal.number)) {
        stop(process, task, signal.number);
        return 0;
    }
    signal.thread = taker ? taker->id : signal.thread;
    if (acts && is_fatal(task, signal.number) && (!task->is_stopped || signal.number == SIGKILL)) {
        kill_task(process, task, signal);
        return 0;
    }
    bool is_full = task->pending_count >= smaller(task_limit(process, task, RLIMIT_SIGPENDING), MOST_PENDING_SIGNALS);
    if (is_full && signal.number >= FIRST_QUEUED_SIGNAL && signal.code != SI_USER && signal.code != SI_TIMER)
        return -EAGAIN;
    if (joins_pending(task, &signal, is_full))
        return 0;
    APPEND(task->pending_signals, task->pending_count, signal);
    for (struct file *file = process->files.table; file < process->files.table + process->files.used; file++)
        if (file->kind == FILE_SIGNALS && file->position & signal_bit(signal.number))
            file_note_change(process, file);
    if (taker && !acts)
        syscall_retry(process, taker);
    else if (taker && taker->wait.kind)
        interrupt(process, taker, signal.number);
    return 0;
}

void signal_send_to_group(struct process *process, uint64_t group, struct pending_signal signal)
{
    uint64_t id = 0;
    for (struct guest_task *task; (task = task_after(process, id));) {
        id = task->id;
        if (task->group == group)
            signal_send(process, task, signal);
    }
}

void signal_failure(struct process *process, int number)
{
    /* If the call was waiting it ends here, and the signal must not end it a second time. */
    process->thread->wait.kind = WAIT_NONE;
    signal_send(
        process, task_of(process),
        (struct pending_signal){
            (uint64_t)number, process->thread->id, SI_USER, {task_of(process)->id | (uint64_t)GUEST_UID << 32}});
}

void signals_set_mask(struct process *process, uint64_t mask)
{
    process->thread->blocked_signals = catchable(mask);
}

static bool is_for(const struct pending_signal *signal, const struct thread *thread)
{
    return !signal->thread || signal->thread == thread->id;
}

uint64_t signals_pending(const struct process *process)
{
    uint64_t set = 0;
    for (size_t i = 0; i < task_of(process)->pending_count; i++)
        if (is_for(&task_of(process)->pending_signals[i], process->thread))
            set |= signal_bit(task_of(process)->pending_signals[i].number);
    return set;
}

bool signals_interrupt(struct process *process)
{
    struct guest_task *task = task_of(process);
    for (uint64_t set = signals_pending(process) & ~process->thread->blocked_signals; set; set &= set - 1) {
        uint64_t number = 1 + (uint64_t)__builtin_ctzll(set);
        bool is_stop = stops(process, task, number);
        if (!is_stop && !is_ignored(task, number))
            return true;
        DISCARD_WHERE(task, each, each->number == number && is_for(each, process->thread))
        if (is_stop)
            stop(process, task, number);
    }
    return false;
}

/* A thread takes its own signals before those of its task, and among each those of faults first. */
static uint64_t rank_of(const struct pending_signal *signal)
{
    uint64_t faults = signal_bit(SIGILL) | signal_bit(SIGTRAP) | signal_bit(SIGBUS) | signal_bit(SIGFPE) |
                      signal_bit(SIGSEGV) | signal_bit(SIGSYS);
    return (2 * !signal->thread + !(faults & signal_bit(signal->number))) * GUEST_SIGNALS + signal->number;
}

bool signal_take(struct process *process, uint64_t set, struct pending_signal *signal)
{
    struct pending_signal *first = NULL;
    for (size_t i = 0; i < task_of(process)->pending_count; i++) {
        struct pending_signal *each = &task_of(process)->pending_signals[i];
        if (is_for(each, process->thread) && set & signal_bit(each->number) &&
            (!first || rank_of(each) < rank_of(first)))
            first = each;
    }
    if (!first)
        return false;
    *signal = *first;
    remove_pending(task_of(process), first);
    for (struct timer *timer = task_of(process)->timers;
         timer < task_of(process)->timers + task_of(process)->timer_count; timer++)
        if (of_one_timer(&timer->signal, signal))
            timer->overruns = signal->details[0] >> OVERRUN_SHIFT;
    return true;
}

void signal_describe(const struct pending_signal *signal, uint64_t words[SIGNAL_INFORMATION_WORDS])
{
    const uint64_t filled[SIGNAL_INFORMATION_WORDS] = {signal->number, (uint32_t)signal->code, signal->details[0],
                                                       signal->details[1]};
    memcpy(words, filled, sizeof filled);
}

int64_t signals_read(struct process *process, uint64_t set, uint64_t address, uint64_t bytes)
{
    struct {
        uint32_t number, error, code, pid, uid, descriptor, timer, band, overruns, trap, status, integer;
        uint64_t pointer, unused[9];
    } record;
    uint64_t done = 0;
    for (struct pending_signal signal; done + sizeof record <= bytes && signal_take(process, set, &signal);
         done += sizeof record) {
        bool of_timer = signal.code == SI_TIMER, of_child = signal.number == SIGCHLD && signal.code > 0;
        record = (typeof(record)){.number = (uint32_t)signal.number, .code = (uint32_t)signal.code};
        *(of_timer ? &record.timer : &record.pid) = (uint32_t)signal.details[0];
        *(of_timer ? &record.overruns : &record.uid) = (uint32_t)(signal.details[0] >> 32);
        *(of_child ? &record.status : &record.integer) = (uint32_t)signal.details[1];
        record.pointer = of_child ? 0 : signal.details[1];
        copy_to_guest(process, address + done, &record, sizeof record);
    }
    return done ? (int64_t)done : bytes < sizeof record ? -EINVAL : -EAGAIN;
}

struct signal_stack signals_stack(const struct thread *thread)
{
    struct signal_stack stack = thread->signal_stack;
    bool on_it = thread->cpu.x[REGISTER_SP] - stack.base - 1 < stack.bytes && !stack.flags;
    stack.flags |= !stack.bytes ? SS_DISABLE : on_it ? SS_ONSTACK : 0;
    return stack;
}

int64_t signals_set_stack(struct thread *thread, struct signal_stack stack)
{
    uint32_t mode = (uint32_t)stack.flags & ~stack_disarms;
    if (signals_stack(thread).flags == SS_ONSTACK)
        return -EPERM;
    if (mode > SS_DISABLE)
        return -EINVAL;
    if (mode != SS_DISABLE && stack.bytes < SMALLEST_SIGNAL_STACK_BYTES)
        return -ENOMEM;
    thread->signal_stack = mode == SS_DISABLE ? (struct signal_stack){0} : stack;
    thread->signal_stack.flags = stack.flags & stack_disarms;
    return 0;
}

static uint64_t vector_bytes(const struct cpu *cpu)
{
    return VECTOR_REGISTERS * (uint64_t)vector_register_bytes(&cpu->vector);
}

static uint32_t vector_part_bytes(const struct cpu *cpu)
{
    return (uint32_t)(sizeof(struct part_header) + sizeof(struct vector_part) + vector_bytes(cpu));
}

uint64_t signal_frame_bytes(const struct cpu *cpu, bool with_vectors)
{
    return round_up(sizeof(struct signal_frame) + (with_vectors ? vector_part_bytes(cpu) : 0), 16);
}

static bool save_vectors(struct process *process, uint64_t address)
{
    const struct cpu *cpu = &process->thread->cpu;
    const struct vector_state *vector = &cpu->vector;
    struct vector_part part = {vector->vstart,
                               vector->vl,
                               vector->vtype,
                               vector->vxrm << 1 | vector->vxsat,
                               vector_register_bytes(vector),
                               address + sizeof part};
    return !copy_to_guest(process, address, &part, sizeof part) &&
           !copy_to_guest(process, part.registers_address, vector->registers, vector_bytes(cpu)) &&
           !copy_to_guest(process, part.registers_address + vector_bytes(cpu), &(struct part_header){0},
                          sizeof(struct part_header));
}

static bool restore_vectors(struct process *process, struct part_header header, uint64_t address)
{
    struct cpu *cpu = &process->thread->cpu;
    struct vector_state *vector = &cpu->vector;
    struct vector_part part;
    if (!vector->is_used || header.bytes != vector_part_bytes(cpu) ||
        copy_from_guest(process, &part, address, sizeof part) ||
        copy_from_guest(process, vector->registers, part.registers_address, vector_bytes(cpu)))
        return false;
    vector->vstart = part.vstart;
    vector->vl = part.vl;
    vector->vtype = part.vtype;
    vector->vxrm = (uint32_t)part.vcsr >> 1;
    vector->vxsat = (uint32_t)part.vcsr;
    vector_repair(vector);
    return true;
}

/* Returns false if the stack has no room. As on Linux, only a thread that has used vectors has them in its frames. */
static bool enter_handler(struct process *process, const struct pending_signal *signal)
{
    struct thread *thread = process->thread;
    struct cpu *cpu = &thread->cpu;
    struct signal_action *action = &task_of(process)->signal_actions[signal->number];
    struct signal_frame frame = {.stack = signals_stack(thread),
                                 .mask = thread->has_saved_signals ? thread->saved_signals : thread->blocked_signals,
                                 .fcsr = cpu->frm << 5 | cpu->fflags};
    signal_describe(signal, frame.information);
    memcpy(frame.registers, cpu->x, sizeof frame.registers);
    memcpy(frame.floats, cpu->f, sizeof frame.floats);
    frame.registers[0] = cpu->pc;
    bool changes_stack = action->flags & SA_ONSTACK && !(frame.stack.flags & (SS_ONSTACK | SS_DISABLE));
    uint64_t top = changes_stack ? frame.stack.base + frame.stack.bytes : cpu->x[REGISTER_SP];
    uint64_t address = (top - signal_frame_bytes(cpu, cpu->vector.is_used)) & -16UL;
    if (frame.stack.flags == SS_ONSTACK && address < frame.stack.base)
        return false;
    if (cpu->vector.is_used)
        frame.first_part = (struct part_header){VECTOR_MAGIC, vector_part_bytes(cpu)};
    if (copy_to_guest(process, address, &frame, sizeof frame) ||
        (cpu->vector.is_used && !save_vectors(process, address + sizeof frame)))
        return false;
    if (frame.stack.flags & stack_disarms)
        thread->signal_stack = (struct signal_stack){0};
    cpu->vector.vstart = 0;
    cpu->pc = action->handler;
    cpu->reservation = 0;
    cpu->x[REGISTER_RA] = SIGNAL_RETURN_ADDRESS;
    cpu->x[REGISTER_SP] = cpu->x[REGISTER_A0 + 1] = address;
    cpu->x[REGISTER_A0] = signal->number;
    cpu->x[REGISTER_A0 + 2] = address + offsetof(struct signal_frame, flags);
    thread->has_saved_signals = false;
    signals_set_mask(process, thread->blocked_signals | action->mask |
                                  (action->flags & SA_NODEFER ? 0 : signal_bit(signal->number)));
    if (action->flags & SA_RESETHAND)
        action->handler = HANDLER_DEFAULT;
    return true;
}

bool signal_fault(struct process *process, int number, int code, uint64_t address)
{
    struct pending_signal signal = {.number = (uint64_t)number, .code = code, .details = {address}};
    return task_of(process)->signal_actions[number].handler > HANDLER_IGNORE &&
           !(process->thread->blocked_signals & signal_bit(signal.number)) && enter_handler(process, &signal);
}

static void end_by_signal(struct process *process, struct pending_signal signal)
{
    struct thread *target = thread_find(process, signal.thread);
    if (!is_first_task(process, task_of(process))) {
        task_exit(process, signal.number);
        return;
    }
    /* The message names the place of the thread in hand. */
    struct thread *thread =
        thread_take_in_hand(process, target && target->task == task_of(process) ? target : process->thread);
    process_abort(process, (int)signal.number, "it raised signal %lu (%s)", signal.number,
                  strsignal((int)signal.number));
    thread_take_in_hand(process, thread);
}

void signals_deliver(struct process *process)
{
    struct thread *thread = process->thread;
    if (task_of(process)->is_dying && task_of(process)->pending_count)
        end_by_signal(process, task_of(process)->pending_signals[0]);
    for (struct pending_signal signal; !process->ended && thread->running && !task_of(process)->is_stopped &&
                                       signal_take(process, ~thread->blocked_signals, &signal);) {
        int number = (int)signal.number;
        if (is_ignored(task_of(process), signal.number))
            continue;
        if (stops(process, task_of(process), signal.number))
            stop(process, task_of(process), signal.number);
        else if (task_of(process)->signal_actions[number].handler == HANDLER_DEFAULT)
            end_by_signal(process, signal);
        else if (!enter_handler(process, &signal) &&
                 (number == SIGSEGV || !signal_fault(process, SIGSEGV, SI_KERNEL, 0)))
            process_abort(process, SIGSEGV, "its stack has no room for the handler of signal %d", number);
    }
    if (thread->has_saved_signals)
        thread->blocked_signals = thread->saved_signals;
    thread->has_saved_signals = false;
}

void signals_return(struct process *process)
{
    struct cpu *cpu = &process->thread->cpu;
    struct signal_frame frame;
    if (copy_from_guest(process, &frame, cpu->x[REGISTER_SP], sizeof frame) ||
        (frame.first_part.magic == VECTOR_MAGIC &&
         !restore_vectors(process, frame.first_part, cpu->x[REGISTER_SP] + sizeof frame))) {
        process_abort(process, SIGSEGV, "it returned from a signal handler without a frame");
        return;
    }
    cpu->pc = frame.registers[0];
    memcpy(cpu->x + 1, frame.registers + 1, sizeof frame.registers - sizeof *frame.registers);
    memcpy(cpu->f, frame.floats, sizeof frame.floats);
    cpu->fflags = frame.fcsr & 31;
    cpu->frm = frame.fcsr >> 5 & 7;
    signals_set_mask(process, frame.mask);
    signals_set_stack(process->thread, frame.stack);
}
