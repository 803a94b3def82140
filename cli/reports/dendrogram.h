/* A tree of clusters as an SVG file. */
#pragma once

#include "base/error.h"
#include "base/words.h"
#include "studies/subset/tree.h"

/* `names` has one for each point. */
bool dendrogram_write(const struct tree *tree, const struct words *names, const char *path, struct error *error);
