/* A declared structure, reduced to what its cost can depend on. */
#pragma once

#include "base/error.h"

#include <livesim/structure.h>

/* The form that power.h promises. */
struct livesim_structure structure_canonical(const struct livesim_structure *structure);
/* Fails for a canonical structure that no hardware could be. */
bool structure_check(const struct livesim_structure *canonical, struct error *error);
/* All of a canonical structure, in words. The caller frees it. */
char *structure_title(const struct livesim_structure *canonical);

/* Its storage, over all copies. */
uint64_t structure_bits(const struct livesim_structure *structure);
