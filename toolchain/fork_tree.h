/* A module for the older ChampSim, in the tree of the fork that it was published in. There its classes are spread over
 * inc/, src/ and its own folder, among the simulator's own files, and the fork's build links them all. This finds the
 * ones that a module needs, and keeps the simulator's out. */
#pragma once

#include "toolchain/compiler.h"
#include "toolchain/source_text.h"

/* Adds to the texts, and to a compilation that has the module's own sources. `our_headers` is the folder of the headers
 * that stand for the simulator's. A module that lies in no tree gains only the sources beside its headers. */
void fork_tree_complete(const char *our_headers, struct source_texts *texts, struct compilation *compilation);
