/* Fills in what a trace leaves out of a branch, from the other times that it runs: the target when it is not taken,
 * and the length when it is. A call's length shows in where its return goes. */
#pragma once

#include "traces/stretch.h"

struct inference *inference_create(void);
/* Learns from the whole stretch, then completes its branches. Stretches must come in order. */
void inference_complete(struct inference *inference, struct stretch *stretch);
void inference_destroy(struct inference *inference);
