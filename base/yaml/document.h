/* Reads a YAML file into a tree, which is the caller's. Aliases and merge keys are expanded. */
#pragma once

#include "base/yaml/node.h"

enum { DOCUMENT_LIMIT_BYTES = 1 << 20, DOCUMENT_LIMIT_DEPTH = 32, DOCUMENT_LIMIT_NODES = 100000 };

/* The top of the file must be a mapping. */
struct node *document_read(const char *path, struct error *error);
