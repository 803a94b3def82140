/* The decoder for traces of the 2025 Championship Branch Prediction, which are of AArch64 programs. A file has no
 * header, and a record has these fields, little-endian, with their sizes in bytes:
 *
 *   always          address (8), class (1)
 *   load or store   data address (8), size of the whole access (1), whether it updates its base register (1)
 *   store           whether it has an index register (1)
 *   branch          whether it is taken (1), and if so its target (8)
 *   always          number of inputs (1), their registers (1 each), number of outputs (1), their registers (1 each),
 *                   the outputs' values (8 each, or 16 for a vector register) */
#pragma once

#include "traces/stretch.h"

stretch_decoder cbp_decode;
