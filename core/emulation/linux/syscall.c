/* Dispatch, and the journal. An entry of the journal is the instruction count of the call, the ranges that it wrote
 * (address and bytes; address 0 ends them), and its result. */
#include "core/emulation/linux/syscall.h"

#include "core/base/allocate.h"

#include <string.h>

int64_t copy_from_guest(const struct process *process, void *to, uint64_t address, size_t bytes)
{
    const uint8_t *from = address_space_range(&process->space, address, bytes, ACCESS_READ);
    if (!from)
        return -EFAULT;
    memcpy(to, from, bytes);
    return 0;
}

int64_t copy_to_guest(struct process *process, uint64_t address, const void *from, size_t bytes)
{
    uint8_t *to = address_space_range(&process->space, address, bytes, ACCESS_WRITE);
    if (!to)
        return -EFAULT;
    memcpy(to, from, bytes);
    wrote_to_guest(process, address, bytes);
    return 0;
}

void wrote_to_guest(struct process *process, uint64_t address, size_t bytes)
{
    if (process->journalling && bytes) {
        buffer_put_number(process->journal, address);
        buffer_put_block(process->journal, process->space.base + address, bytes);
    }
    address_space_changed(&process->space, address, bytes);
}

static int64_t replay_entry(struct process *process)
{
    struct reader *journal = &process->replay;
    bool followed = reader_number(journal) == process->cpu.retired;
    for (uint64_t address; followed && (address = reader_number(journal));) {
        struct reader written = reader_block(journal);
        followed = copy_to_guest(process, address, written.at, reader_left(&written)) == 0;
    }
    int64_t result = (int64_t)unzigzag(reader_number(journal));
    if (!followed || journal->failed)
        process_abort(process, 0, "the replay left the path that the first run took");
    return result;
}

int64_t syscall_external(struct process *process, syscall_handler *handler, const uint64_t *arguments)
{
    if (process->replaying)
        return replay_entry(process);
    if (!process->journal)
        return handler(process, arguments);
    buffer_put_number(process->journal, process->cpu.retired);
    process->journalling = true;
    int64_t result = handler(process, arguments);
    process->journalling = false;
    buffer_put_number(process->journal, 0);
    buffer_put_number(process->journal, zigzag((uint64_t)result));
    return result;
}

int64_t syscall_unsupported(struct process *process, const char *what)
{
    uint64_t number = process->cpu.x[REGISTER_A7];
    for (size_t i = 0; i < process->warned_count; i++)
        if (process->warned_calls[i] == number)
            return -ENOSYS;
    APPEND(process->warned_calls, process->warned_count, number);
    if (!process->replaying)
        warning("%s: system call %lu (%s) is not supported, and returns ENOSYS", process->program->arguments.items[0],
                number, what);
    return -ENOSYS;
}

static int64_t dispatch(struct process *process, uint64_t number, const uint64_t *arguments)
{
    static const struct {
        syscall_handler *const *calls;
        bool external;
    } tables[] = {{file_syscalls, true},
                  {path_syscalls, true},
                  {memory_syscalls, false},
                  {time_syscalls, false},
                  {process_syscalls, false}};
    for (size_t i = 0; i < COUNT_OF(tables) && number < SYSCALL_NUMBERS; i++) {
        syscall_handler *handler = tables[i].calls[number];
        if (handler)
            return tables[i].external ? syscall_external(process, handler, arguments) : handler(process, arguments);
    }
    return syscall_unsupported(process, "unknown");
}

void syscall_run(struct process *process)
{
    uint64_t *registers = process->cpu.x;
    process->cpu.reservation = 0;
    registers[REGISTER_A0] = (uint64_t)dispatch(process, registers[REGISTER_A7], &registers[REGISTER_A0]);
}
