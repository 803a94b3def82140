#include "core/emulation/linux/program.h"

#include "base/allocate.h"
#include "base/host.h"
#include "core/emulation/linux/address_space.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/thread.h"
#include "core/emulation/trace_file.h"

#include <sys/stat.h>

static const char debian_sysroot[] = "/usr/riscv64-linux-gnu";

static bool read_executable(const char *path, struct buffer *image, struct executable *executable, struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return reject(error, "%s: %s, not an executable", path,
                      S_ISDIR(status.st_mode) ? "a folder" : "a device or pipe");
    if (!read_file(path, MOST_EXECUTABLE_BYTES, image, error))
        return false;
    bool parsed = executable_parse(image, executable, error);
    if (!parsed)
        error_prefix(error, "%s", path);
    return parsed;
}

static bool read_linker(struct program *program, const char *name, struct error *error)
{
    if (!program->sysroot && file_exists(debian_sysroot))
        program->sysroot = copy_text(debian_sysroot);
    struct executable linker;
    char *path = program_host_path(program, name);
    bool found = file_exists(path)
                     ? read_executable(path, &program->linker, &linker, error)
                     : reject(error,
                              "it is linked dynamically, and there is no %s under %s; name a folder "
                              "that has it with --sysroot, install libc6-riscv64-cross, or link with -static",
                              name, program->sysroot ? program->sysroot : debian_sysroot);
    if (found && linker.isa != ISA_RISCV)
        found = reject(error, "its dynamic linker %s is not for RISC-V; name another folder with --sysroot", path);
    free(path);
    return found;
}

bool program_read(struct program *program, const char *path, struct error *error)
{
    struct executable executable;
    if (!read_executable(path, &program->image, &executable, error))
        return false;
    if (executable.isa == ISA_RISCV && executable.linker_path && !read_linker(program, executable.linker_path, error)) {
        error_prefix(error, "%s", path);
        return false;
    }
    program->path = absolute_path(path);
    return true;
}

void program_copy_command(struct program *copy, const struct program *program)
{
    copy->path = copy_text(program->path);
    copy->alias = program->alias ? copy_text(program->alias) : NULL;
    copy->sysroot = program->sysroot ? copy_text(program->sysroot) : NULL;
    words_add_all(&copy->arguments, &program->arguments);
    words_add_all(&copy->environment, &program->environment);
    copy->stack_bytes = program->stack_bytes;
}

void program_free(struct program *program)
{
    if (program->file)
        program->file->close(program->file);
    free(program->path);
    free(program->alias);
    free(program->sysroot);
    free(program->folder);
    free(program->input);
    words_free(&program->arguments);
    words_free(&program->environment);
    buffer_free(&program->image);
    buffer_free(&program->linker);
    *program = (struct program){0};
}

char *program_host_path(const struct program *program, const char *path)
{
    if (!program->sysroot || path[0] != '/' || !path[1])
        return copy_text(path);
    char *inside = format_text("%s%s", program->sysroot, path);
    /* The host's list of libraries is for another processor, and its length would change the instruction count. */
    if (file_exists(inside) || starts_with(path, "/etc/ld.so."))
        return inside;
    free(inside);
    return copy_text(path);
}

/* They share a number with the size of the stack, which is of whole pages. The two bits for vectors are the logarithm
 * of how many times the default a register holds. */
enum { IS_TRACE = 1, IS_OF_FORMAT_3 = 2, VECTOR_SHIFT = 2, VECTOR_MASK = 3, HAS_NEWER_KERNEL = 16 };

void program_encode(const struct program *program, struct buffer *out)
{
    buffer_put_text(out, program_own_path(program));
    words_encode(&program->arguments, out);
    words_encode(&program->environment, out);
    buffer_put_block(out, program->image.data, program->image.size);
    buffer_put_block(out, program->linker.data, program->linker.size);
    buffer_put_number(out, program->processors);
    buffer_put_number(out, program->pace);
    uint64_t doublings =
        program->vector_bytes ? (uint64_t)__builtin_ctzll(program->vector_bytes / DEFAULT_VECTOR_BYTES) : 0;
    buffer_put_number(out, program->stack_bytes | (program->is_trace ? IS_TRACE : 0) |
                               (program->is_of_format_2 ? 0 : IS_OF_FORMAT_3) | doublings << VECTOR_SHIFT |
                               (program->is_of_format_2 || program->has_older_kernel ? 0 : HAS_NEWER_KERNEL));
}

bool program_decode(struct program *program, struct reader *in)
{
    *program = (struct program){.path = copy_text(reader_text(in))};
    words_decode(&program->arguments, in);
    words_decode(&program->environment, in);
    struct reader image = reader_block(in), linker = reader_block(in);
    buffer_put_bytes(&program->image, image.at, reader_left(&image));
    buffer_put_bytes(&program->linker, linker.at, reader_left(&linker));
    program->processors = reader_number(in);
    program->pace = reader_number(in);
    uint64_t traits = reader_number(in), doublings = traits >> VECTOR_SHIFT & VECTOR_MASK;
    program->is_trace = traits & IS_TRACE;
    program->is_of_format_2 = !(traits & IS_OF_FORMAT_3);
    program->has_older_kernel = !(traits & HAS_NEWER_KERNEL);
    program->vector_bytes = doublings ? (uint64_t)DEFAULT_VECTOR_BYTES << doublings : 0;
    program->stack_bytes = page_of(traits);
    return !in->failed && program->stack_bytes <= LARGEST_STACK_BYTES && program->arguments.count &&
           program->processors <= MOST_PROCESSORS && program->pace <= FASTEST_PACE;
}
