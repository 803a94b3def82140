/* All of a guest's processes but the contents of their memories and the journal, as bytes. */
#pragma once

#include "core/emulation/linux/process.h"

/* It leaves the process as it was. */
void process_state_write(struct process *process, struct buffer *out);
/* False for a state before format 4, whose processes have no line of data in common. */
bool process_state_shares_pages(struct reader in);
/* Makes a process that replays `journal`, with memory that is all zeros. Nothing in the input is trusted. Close the
 * process whether or not this succeeds. */
bool process_state_read(struct process *process, const struct program *program, struct reader *in,
                        struct reader journal, struct error *error);
