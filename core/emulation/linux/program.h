/* A program to run: its executable, read into memory and checked, with all that decides how it starts. It owns all of
 * them, so that it can be stored and run again after the files have changed or gone. A trace is a program that has only
 * a path and a name, and a recording is a trace whose image is its listing. */
#pragma once

#include "base/error.h"
#include "base/hash.h"

enum { FASTEST_PACE = 64 };
#define DEFAULT_MEMORY_BYTES (8UL << 30)
#define DEFAULT_STACK_BYTES (8UL << 20)
#define SMALLEST_STACK_BYTES (64UL << 10)
#define LARGEST_STACK_BYTES (64UL << 30)

struct program {
    char *path;  /* absolute */
    char *alias; /* if not NULL, what the guest is told that its path is */
    struct words arguments, environment;
    struct buffer image, linker; /* the second is empty for one that is linked statically */
    char *sysroot;               /* NULL, or a folder in which its absolute paths are tried first */
    uint64_t processors;         /* that it finds; 0 is 1 */
    uint64_t pace;         /* instructions to a nanosecond where there is no timing; 0 follows from the processors */
    uint64_t stack_bytes;  /* whole pages, or 0 for the default */
    uint64_t vector_bytes; /* of a vector register, or 0 for the default */
    /* It comes from a recording in a library of format 1 or 2, whose kernel starts no process and reports no vectors.
     */
    bool is_of_format_2;
    bool has_older_kernel; /* it comes from a recording that needs the answers of older_kernels.c */
    bool is_trace;
    struct trace_file *file; /* of a trace or a recording, unless that is played from a journal */
    struct hash origin;      /* if QEMU runs it: what run_origin() gives, before that and after */
    /* These matter only to the run that meets the host. All are optional. */
    char *folder, *input;
    uint64_t memory_bytes;
};

/* Sets `path` and the images, if the file is an executable that can run here or in QEMU. One for RISC-V that is linked
 * dynamically and has no sysroot gets Debian's. */
bool program_read(struct program *program, const char *path, struct error *error);
/* Copies the paths, the words and the size of the stack into a zeroed one. */
void program_copy_command(struct program *copy, const struct program *program);
void program_free(struct program *program);

static inline const char *program_own_path(const struct program *program)
{
    return program->alias ? program->alias : program->path;
}

/* The host's name for a path that the guest gives. The caller frees it. */
char *program_host_path(const struct program *program, const char *path);

void program_encode(const struct program *program, struct buffer *out);
/* False if the input is damaged. Free the program in either case. */
bool program_decode(struct program *program, struct reader *in);
