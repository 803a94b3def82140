/* What an ELF file says: where its segments go, and what links it. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "core/emulation/listing.h"

enum { MOST_SEGMENTS = 32 };
#define MOST_EXECUTABLE_BYTES (4UL << 30)

/* Addresses are the guest's, and every range has been checked against the file and the address space. */
struct executable {
    uint64_t entry, headers_address, header_count, end, load_bias;
    enum isa isa;
    bool executable_stack;
    const char *linker_path; /* within the image; NULL if it is linked statically */
    size_t segment_count;
    struct segment {
        uint64_t address, memory_bytes, file_offset, file_bytes;
        unsigned access;
    } segments[MOST_SEGMENTS];
};

bool executable_parse(const struct buffer *image, struct executable *executable, struct error *error);

/* For one that is position-independent. */
void executable_move(struct executable *executable, uint64_t distance);
