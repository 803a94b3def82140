/* A pass over the history that a worker makes, on an excerpt of the workload. It parks nothing, and forks its samples
 * at once. Its result is as sample_pool.h says. */
#pragma once

#include "cluster/remote_task.h"
#include "core/checkpoint/excerpt.h"
#include "core/sampling/passes/forking.h"

/* The controller's side. The first adds the checkpoints that a pass reads, and the second writes all that a worker
 * needs beside the excerpt, the machine and the sample. */
void remote_pass_note_uses(const struct pass_request *request, enum checkpoint_use *uses);
void remote_pass_encode(const struct pass_request *request, struct buffer *plan);

bool remote_pass_do(const struct assignment *assignment, struct buffer *result, struct error *error);
