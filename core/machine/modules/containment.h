/* Holds a module's binary to its claim of being self-contained. People copy a plugin and edit it, and a claim that has
 * stopped being true would give wrong numbers. */
#pragma once

#include "base/bytes.h"

/* What a shared object could keep state in, or print with: the name of a variable, or of a function of a library. NULL
 * if it has no such thing. The caller frees the name. */
char *find_outside_state(struct reader binary);
