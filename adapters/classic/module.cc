// A module for the older ChampSim. It is compiled apart from the adapter, since it may be in an older standard of C++.
#include "cache.h"

#ifdef LIVESIM_CRC2
#include "crc2_hooks.h"
#endif

#include LIVESIM_MODULE_FILE // NOLINT(bugprone-suspicious-include)

// NOLINTBEGIN(bugprone-macro-parentheses)
#if defined(LLC_SETS) && defined(LLC_WAYS)
#define LIVESIM_GEOMETRY "macros LLC_SETS and LLC_WAYS", LLC_SETS, LLC_WAYS
#elif defined(LIVESIM_HOOKS_OF_LLC) && defined(LLC_SET) && defined(LLC_WAY)
#define LIVESIM_GEOMETRY "macros LLC_SET and LLC_WAY", LLC_SET, LLC_WAY
#elif defined(LIVESIM_HOOKS_OF_L2C) && defined(L2C_SET) && defined(L2C_WAY)
#define LIVESIM_GEOMETRY "macros L2C_SET and L2C_WAY", L2C_SET, L2C_WAY
#elif defined(LIVESIM_HOOKS_OF_L1D) && defined(L1D_SET) && defined(L1D_WAY)
#define LIVESIM_GEOMETRY "macros L1D_SET and L1D_WAY", L1D_SET, L1D_WAY
#elif defined(LIVESIM_HOOKS_OF_L1I) && defined(L1I_SET) && defined(L1I_WAY)
#define LIVESIM_GEOMETRY "macros L1I_SET and L1I_WAY", L1I_SET, L1I_WAY
#else
#define LIVESIM_GEOMETRY "", 0, 0
#endif
// NOLINTEND(bugprone-macro-parentheses)

const livesim_adapter::livesim_geometry livesim_adapter::livesim_assumed = {LIVESIM_GEOMETRY};
