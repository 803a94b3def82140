/* Our own compact form of an instruction stream, in blocks that each stand alone. Unpacking gives back every field and
 * address exactly, except the `marks`, which come back as 0. Blocks may come from anyone.
 *
 * A block is one zstd frame, with its size and checksum. In it are, as base/bytes.h writes them, the version (1),
 * the number of instructions, the number of sites, and four sections, each with its size before it:
 *
 *   sites      The distinct instructions, in order of first use; a branch has a site for each outcome and target. Each
 *              is two zigzag numbers, the pc less where the site before leads and the target less the pc (less 0 if it
 *              is no branch), then the record of stored_instruction.h.
 *   turns      A site is expected to be followed by the one that followed it last, and at first by the next in the
 *              table; site 0 comes first. This section has the number of instructions that come as expected, then for
 *              each that does not: which site it is (0 for the one that this expectation replaced, 1 for the first not
 *              yet used, or else 2 plus its number), and again how many come as expected after it.
 *   tags       A byte for each address: 16 times the guess that it starts from (see packing_model.h), plus the size of
 *              its residue, from 0 to 8 bytes.
 *   residues   Each address less its guess, zigzag and little-endian.
 *
 * Instructions that come with values make a block of version 2, which has a fifth section: for each instruction with a
 * result, the first of them less its site's last, zigzag.
 *
 * Those of a recording make one of version 3, where that section is empty and a sixth follows. For each run of
 * instructions it has their count, and four times their processor plus two if that wakes and one if in the kernel. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/stored_trace.h"

/* The limits of one block, which bound the memory that a hostile one can claim. */
enum { PACKED_MOST_INSTRUCTIONS = 1 << 21, PACKED_MOST_ADDRESSES = 1 << 22 };

struct packer *packer_create(void);
void packer_add(struct packer *packer, const struct stored_trace *trace);
/* Whether the block may lack room for the addresses of another trace. */
bool packer_is_nearly_full(const struct packer *packer);
/* For a recording, before the first instruction of every block and wherever something changes: what is added from now
 * on ran so. */
void packer_switch(struct packer *packer, unsigned processor, struct circumstances circumstances);
/* Appends the block to `block`, and leaves the packer empty for another. Fails if it was given more than the limits. */
bool packer_finish(struct packer *packer, struct buffer *block, struct error *error);
/* Takes NULL too, as does unpacker_destroy(). */
void packer_destroy(struct packer *packer);

/* It does not keep `bytes`. Damage fails here; a block that was made wrongly may fail later, in its source. */
struct unpacker *unpacker_create(const void *bytes, size_t size, struct error *error);
/* The unpacker owns it. */
struct stored_source *unpacker_source(struct unpacker *unpacker);
/* Of the whole block. */
uint64_t unpacker_instructions(const struct unpacker *unpacker);
void unpacker_destroy(struct unpacker *unpacker);
