/* What an ELF file says: where its segments go, and the names of its functions. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/error.h"

enum { MOST_SEGMENTS = 32 };

/* Addresses are the guest's, and every range has been checked against the file and the address space. */
struct executable {
    uint64_t entry, headers_address, header_count, end, load_bias;
    bool executable_stack;
    size_t segment_count;
    struct segment {
        uint64_t address, memory_bytes, file_offset, file_bytes;
        unsigned access;
    } segments[MOST_SEGMENTS];
};

bool executable_parse(const struct buffer *image, struct executable *executable, struct error *error);

/* "0x10632 (main+0x12)", or the number alone if no symbol covers it. The caller frees it. */
char *executable_describe_address(const struct buffer *image, uint64_t address);
