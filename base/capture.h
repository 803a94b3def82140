/* Takes what this process prints on both its streams, for a time. */
#pragma once

#include "base/bytes.h"

/* A zeroed capture takes nothing. */
struct capture {
    bool is_on;
    int file, streams[2];
};

/* If it cannot be done, what is printed goes where it did. */
struct capture capture_begin(void);
/* Appends what was printed, unless `printed` is NULL. */
void capture_end(struct capture capture, struct buffer *printed);
