// The interface of the 2nd Cache Replacement Championship.
#pragma once

#include "cache.h"

void InitReplacementState();
uint32_t GetVictimInSet(uint32_t cpu, uint32_t set, const BLOCK *ways, uint64_t pc, uint64_t address, uint32_t type);
void UpdateReplacementState(uint32_t cpu, uint32_t set, uint32_t way, uint64_t address, uint64_t pc, uint64_t victim,
                            uint32_t type, uint8_t hit);
void PrintStats();

inline uint64_t get_cycle_count()
{
    return current_core_cycle[0];
}

inline uint64_t get_instr_count(uint32_t cpu)
{
    return static_cast<uint64_t>(get_retired_insts(static_cast<uint8_t>(cpu)));
}

// The kit's first configuration has one core, and its third has several.
inline uint64_t get_config_number()
{
    return NUM_CPUS > 1 ? 3 : 1;
}
