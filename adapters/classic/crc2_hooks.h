// The functions of a policy for the 2nd Cache Replacement Championship, as hooks of the older ChampSim.
#pragma once

#include "champsim_crc2.h"

// NOLINTBEGIN(misc-definitions-in-headers)
void CACHE::llc_initialize_replacement()
{
    InitReplacementState();
}

uint32_t CACHE::llc_find_victim(uint32_t core, uint64_t /* id */, uint32_t set, const BLOCK *ways, uint64_t pc,
                                uint64_t address, uint32_t type)
{
    return GetVictimInSet(core, set, ways, pc, address, type);
}

void CACHE::llc_update_replacement_state(uint32_t core, uint32_t set, uint32_t way, uint64_t address, uint64_t pc,
                                         uint64_t victim, uint32_t type, uint8_t hit)
{
    UpdateReplacementState(core, set, way, address, pc, victim, type, hit);
}

void CACHE::llc_replacement_final_stats()
{
    PrintStats();
}
// NOLINTEND(misc-definitions-in-headers)
