/* execve. The host's answer holds all that is needed of its files, so that a replay loads the same program:
 *
 *   answer = the words that replace the first argument, which a script has; the host's path, the guest's, and the
 *            sysroot (texts); the executable and its dynamic linker (blocks) */
#include "base/host.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/executables.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Linux's BINPRM_BUF_SIZE, MAX_ARG_STRLEN and MAXSYMLINKS, and the depth to which it follows interpreters. */
enum { HEAD_BYTES = 256, LONGEST_ARGUMENT = 32 * PAGE_BYTES, MOST_LINKS = 40, MOST_SCRIPTS = 5 };

/* As execveat takes them. */
enum { FOLDER, PATH, ARGUMENTS, ENVIRONMENT, FLAGS };

/* A link in a sysroot to an absolute path means one in that sysroot. Takes the path, and returns another. */
static char *follow_links(const struct program *program, char *path)
{
    char target[PATH_MAX];
    for (int links = 0; program->sysroot && links < MOST_LINKS && starts_with(path, program->sysroot); links++) {
        ssize_t length = readlink(path, target, sizeof target - 1);
        if (length <= 0)
            break;
        target[length] = 0;
        char *next = *target == '/' ? format_text("%s%s", program->sysroot, target)
                                    : format_text("%.*s%s", (int)(strrchr(path, '/') + 1 - path), path, target);
        free(path);
        path = next;
    }
    return path;
}

/* The host's name for a file to run, which the caller frees. */
static char *find_file(const struct program *program, const char *name)
{
    char *inside =
        program->sysroot && *name == '/' ? follow_links(program, format_text("%s%s", program->sysroot, name)) : NULL;
    if (inside && file_exists(inside))
        return inside;
    free(inside);
    return copy_text(name);
}

static int64_t read_head(const char *path, char head[HEAD_BYTES + 1])
{
    struct stat status;
    if (stat(path, &status) < 0)
        return -errno;
    if (!S_ISREG(status.st_mode) || access(path, X_OK) < 0)
        return -EACCES;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    memset(head, 0, HEAD_BYTES + 1);
    int64_t result = host_result(file < 0 ? -1 : read(file, head, HEAD_BYTES));
    if (file >= 0)
        close(file);
    return result < 0 ? result : 0;
}

/* Puts the interpreter and its one argument before the words. */
static bool read_script_line(char *line, struct words *words)
{
    static const char blanks[] = " \t";
    size_t length = strcspn(line, "\n");
    bool is_cut = length == HEAD_BYTES;
    while (strchr(blanks, line[length - 1]))
        length--;
    line[length] = 0;
    char *name = line + 2 + strspn(line + 2, blanks), *end = name + strcspn(name, blanks);
    const char *argument = end + strspn(end, blanks);
    if (!*name || (is_cut && end == line + HEAD_BYTES))
        return false;
    struct words longer = {0};
    words_print(&longer, "%.*s", (int)(end - name), name);
    if (*argument)
        words_add(&longer, argument);
    words_add_all(&longer, words);
    words_free(words);
    *words = longer;
    return true;
}

static int64_t put_executable(struct process *process, const char *path, const char *head, struct buffer *answer)
{
    Elf64_Ehdr file;
    memcpy(&file, head, sizeof file);
    if (memcmp(file.e_ident, ELFMAG, SELFMAG) != 0)
        return -ENOEXEC;
    if (file.e_machine != EM_RISCV || file.e_ident[EI_CLASS] != ELFCLASS64) {
        if (!process->warned_of_exec)
            warning("%s: exec of %s fails with ENOEXEC, since that is no 64-bit RISC-V program; name a folder that has "
                    "one in its place with --sysroot",
                    memory_of(process)->program.arguments.items[0], path);
        process->warned_of_exec = true;
        return -ENOEXEC;
    }
    const char *sysroot = memory_of(process)->program.sysroot;
    struct program program = {.sysroot = sysroot ? copy_text(sysroot) : NULL};
    struct error error;
    int64_t result = program_read(&program, path, &error)                                            ? 0
                     : executable_parse(&program.image, &(struct executable){0}, &(struct error){0}) ? -ENOENT
                                                                                                     : -ENOEXEC;
    if (result) {
        warning("exec fails: %s", error.message);
    } else {
        size_t root = sysroot && starts_with(program.path, sysroot) ? strlen(sysroot) : 0;
        buffer_put_text(answer, program.path);
        buffer_put_text(answer, program.path + (program.path[root] == '/' ? root : 0));
        buffer_put_text(answer, program.sysroot ? program.sysroot : "");
        buffer_put_block(answer, program.image.data, program.image.size);
        buffer_put_block(answer, program.linker.data, program.linker.size);
    }
    program_free(&program);
    return result;
}

static int64_t read_program(struct process *process, const uint64_t *arguments, struct buffer *answer)
{
    const struct program *caller = &memory_of(process)->program;
    int64_t result;
    const char *given = path_in_guest(process, arguments[PATH], &result);
    if (!given || (!*given && !(arguments[FLAGS] & AT_EMPTY_PATH)))
        return given ? -ENOENT : result;
    bool is_relative = *given != '/' && (int)arguments[FOLDER] != AT_FDCWD;
    if (is_relative && !file_of(process, arguments[FOLDER]))
        return -EBADF;
    char *name = is_relative ? format_text("/dev/fd/%d%s%s", (int)arguments[FOLDER], *given ? "/" : "", given)
                             : copy_text(given),
         *path = is_relative ? format_text("/proc/self/fd/%d%s%s", host_descriptor(process, arguments[FOLDER]),
                                           *given ? "/" : "", given)
                             : own_host_path(process, given),
         head[HEAD_BYTES + 1] = "";
    path = path ? path : find_file(caller, given);
    struct words words = {0};
    struct stat link;
    bool is_refused_link =
        arguments[FLAGS] & AT_SYMLINK_NOFOLLOW && *given && !lstat(path, &link) && S_ISLNK(link.st_mode);
    for (int scripts = 0; !(result = is_refused_link ? -ELOOP : read_head(path, head)) && starts_with(head, "#!");) {
        if (!words.count)
            words_add(&words, name);
        if ((result = ++scripts > MOST_SCRIPTS ? -ELOOP : read_script_line(head, &words) ? 0 : -ENOEXEC))
            break;
        free(path);
        path = find_file(caller, words.items[0]);
    }
    words_encode(&words, answer);
    result = result ? result : put_executable(process, path, head, answer);
    answer->size = result ? 0 : answer->size;
    words_free(&words);
    free(path);
    free(name);
    return result;
}

/* Adds a list that ends in a null pointer. `room` is what is left for it on the new stack. */
static int64_t read_words(struct process *process, uint64_t list, struct words *words, uint64_t *room)
{
    for (uint64_t address = list; list; list += sizeof address) {
        if (copy_from_guest(process, &address, list, sizeof address))
            return -EFAULT;
        if (!address)
            break;
        int64_t problem;
        const char *word = text_in_guest(process, address, LONGEST_ARGUMENT, &problem);
        if (!word || strlen(word) + 1 + sizeof address > *room)
            return problem == -EFAULT ? -EFAULT : -E2BIG;
        *room -= strlen(word) + 1 + sizeof address;
        words_add(words, word);
    }
    return 0;
}

static int64_t prepare(struct process *process, const uint64_t *arguments, struct reader answer,
                       struct program *program)
{
    struct words given = {0};
    words_decode(&program->arguments, &answer);
    program->path = copy_text(reader_text(&answer));
    program->alias = copy_text(reader_text(&answer));
    const char *sysroot = reader_text(&answer);
    program->sysroot = *sysroot ? copy_text(sysroot) : NULL;
    struct reader image = reader_block(&answer), linker = reader_block(&answer);
    buffer_put_bytes(&program->image, image.at, reader_left(&image));
    buffer_put_bytes(&program->linker, linker.at, reader_left(&linker));
    program->stack_bytes = process_next_stack_bytes(process);

    /* The rest is for the words of scripts. */
    uint64_t room = program->stack_bytes / 4 - 2UL * PATH_MAX;
    int64_t problem = read_words(process, arguments[ARGUMENTS], &given, &room);
    for (size_t i = program->arguments.count ? 1 : 0; i < given.count; i++)
        words_add(&program->arguments, given.items[i]);
    if (!program->arguments.count)
        words_add(&program->arguments, "");
    words_free(&given);
    return problem ? problem : read_words(process, arguments[ENVIRONMENT], &program->environment, &room);
}

/* What does not outlast an exec. */
static void reset_task(struct process *process)
{
    struct thread *thread = process->thread;
    struct guest_task *task = thread->task;
    for (uint64_t number = 0; number < GUEST_DESCRIPTORS; number++)
        if (task->descriptors[number].closes_on_exec)
            descriptor_close(process, number);
    signals_forget_handlers(task);
    for (uint64_t number = INTERVAL_TIMERS; number < task->timer_count; number++) {
        signals_discard_of_timer(task, &task->timers[number]);
        task->timers[number].exists = false;
    }
    signals_discard_of_ended_threads(process);
    for (size_t i = 0; i < task->pending_count; i++)
        task->pending_signals[i].thread = 0;
    for (size_t i = 0; i < process->task_count; i++)
        if (process->tasks[i]->parent_thread == thread->id)
            process->tasks[i]->parent_thread = task->id;
    thread->settings.keeps_capabilities = false;
    task->exit_signal = SIGCHLD;
    task->has_run_exec = true;
    task->call_count = 0;
    thread->id = task->id;
    thread->signal_stack = (struct signal_stack){0};
    thread->passes_tags = false;
    thread->vector_control &= thread->vector_control & VECTOR_CONTROL_INHERITS ? ~0UL : 0;
    struct cpu *cpu = &thread->cpu;
    *cpu = (struct cpu){.retired = cpu->retired,
                        .clock_offset = cpu->clock_offset,
                        .pace = cpu->pace,
                        .vector.register_bytes = cpu->vector.register_bytes};
}

static int64_t sys_execveat(struct process *process, const uint64_t *arguments)
{
    struct buffer answer = {0};
    struct program program = {0};
    struct error error;
    if ((uint32_t)arguments[FLAGS] & ~(uint32_t)(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW))
        return -EINVAL;
    int64_t problem = syscall_ask_bytes(process, read_program, "dp", arguments, &answer);
    problem = problem ? problem : prepare(process, arguments, reader_of(answer.data, answer.size), &program);
    struct task_memory *memory = problem ? NULL : memory_create(process, &program, executables_add(process, &program));
    if (memory) {
        const char *path = path_in_guest(process, arguments[PATH], &(int64_t){0});
        thread_name_after(process->thread, path && *path ? path : program_own_path(&program));
        memory->forbids_huge_pages = memory_of(process)->forbids_huge_pages;
        sharing_begin(process, &memory->space, false);
        task_change_memory(process, memory);
        reset_task(process);
        if (!process_load(process, &program, &error))
            process_abort(process, 0, "exec failed: %s; it is", error.message);
    }
    program_free(&program);
    buffer_free(&answer);
    return problem;
}

ANSWERS(sys_execve,
        sys_execveat(process, (uint64_t[]){(uint64_t)AT_FDCWD, arguments[0], arguments[1], arguments[2], 0}))

const struct system_call exec_syscalls[SYSCALL_NUMBERS] = {[221] = OWN(sys_execve), [281] = OWN(sys_execveat)};
