/* The outflow of a machine's upper cache levels: the requests that they send to the last one, all through the history.
 * Where that level is independent they are the same whatever it holds. So set-up's pass of accesses records them, and a
 * later pass with the same upper levels plays them into its own last level, which gives just what the whole pass would.
 *
 *   index = the span of a part for each start of a lead, long or short, and each block, as a pass comes to them
 *   lead  = one stream (as in streams.h): what has changed in the upper levels since the pass began
 *   block = a count of new senders, each with its level, pc, cause and bytes; what the upper levels have counted so
 *           far; and two streams, with each request's sender, and the step to its line (zigzag)
 *
 * A sender is one instruction's requests of one cause from one level. A step is from the sender's last line, but a
 * victim's is from that of the request before, which is mostly in its set. Only a workload in memory has an outflow, so
 * none comes from a stranger. Writers and readers borrow a machine that is about to be trained. */
#pragma once

#include "core/machine/machine.h"
#include "core/sampling/passes/pass_plan.h"

static inline unsigned outflow_line_bits(const struct livesim_request *request)
{
    return (unsigned)__builtin_ctz(request->bytes);
}

/* Where the step of a sender's next request starts, given its latest and the latest line of all. */
static inline uint64_t outflow_origin(const struct livesim_request *latest, uint64_t line)
{
    return livesim_is_victim(latest) ? line : latest->address >> outflow_line_bits(latest);
}

/* A writer adds to the workload's store. It is NULL where there can be no outflow, and gives up if that grows too large
 * or cannot be stored, which is no error. */
struct outflow_writer *outflow_writer_create(const struct sample *sample, struct machine *machine);
void outflow_writer_destroy(struct outflow_writer *writer);
void outflow_write_lead(struct outflow_writer *writer);
/* These two go around the accesses of a block. */
void outflow_begin_block(struct outflow_writer *writer);
void outflow_end_block(struct outflow_writer *writer, const struct history_block *block);
/* The index, which the workload is to keep under upper_levels_key(); empty if the writer has given up. */
struct span outflow_finish(struct outflow_writer *writer);

/* NULL if the workload has no outflow of these upper levels. */
struct outflow_reader *outflow_reader_create(const struct sample *sample, struct machine *machine);
void outflow_reader_destroy(struct outflow_reader *reader);
bool outflow_play_block(struct outflow_reader *reader, struct error *error);
/* Each lead is reached, and may then be entered and left. Only in between are the upper levels as the whole pass has
 * them. */
void outflow_reach_lead(struct outflow_reader *reader);
bool outflow_enter_lead(struct outflow_reader *reader, struct error *error);
void outflow_leave_lead(struct outflow_reader *reader);
