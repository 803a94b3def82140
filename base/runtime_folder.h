/* The folder of the user's sockets and locks, which nobody else can enter. */
#pragma once

#include "base/error.h"

/* Returns a descriptor, or -1. */
int runtime_folder_open(struct error *error);
