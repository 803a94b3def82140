/* What QEMU ran, as a file. It may come from anyone.
 *
 *   file   = "LSRECORD", the version as 8 bytes, rows, the tail, warnings, the tail's offset as 8 bytes, "LSR-END\n"
 *   row    = a count of instructions, and the packed block that has them
 *   tail   = one zstd frame with its size and checksum: the summary's fields, the symbols' block, and the listing
 *   warnings = if the recorder gave any, a skippable frame of zstd with their count and their texts */
#pragma once

#include "base/error.h"
#include "base/words.h"
#include "core/emulation/linux/program.h"
#include "core/emulation/listing.h"
#include "core/emulation/trace_file.h"

enum { RECORDED_FILE_VERSION = 1 };

struct recorded_summary {
    uint64_t instructions;
    uint64_t region_start; /* those before it only warm the machine */
    uint64_t unknown_instructions;
    uint64_t processors;
    uint64_t idle_nanoseconds; /* in which all of them were halted */
};

/* It owns its warnings, and its mapping and its tail, into which the readers point. */
struct recorded_file {
    struct trace_file base; /* first, so that a pointer to it leads here */
    struct recorded_summary summary;
    struct reader listing, mapping;
    struct buffer tail;
    struct words warnings;
};

bool is_recorded_file(const char *path);

/* Checks all but the inside of each block. It does not keep the descriptor. */
struct recorded_file *recorded_file_open(int descriptor, struct error *error);
/* Takes NULL too. */
void recorded_file_close(struct recorded_file *file);
/* Makes a program the recording in this file, which it then owns. */
void program_take_recording(struct program *program, struct recorded_file *file);

/* A file is the first of these, its rows, and the second, for which so many bytes have been written. */
void recorded_file_put_head(struct buffer *out);
void recorded_file_put_tail(const struct recorded_summary *summary, const struct buffer *symbols, struct reader listing,
                            const struct words *warnings, uint64_t written_bytes, struct buffer *out);
