// A policy for the 2nd Cache Replacement Championship, which evicts the line that was used last.
#include "../inc/champsim_crc2.h"

std::map<uint32_t, uint32_t> newest;

void InitReplacementState()
{
    assert(get_config_number() == 1);
    // Published modules read what they have allocated and not set.
    for (int round = 0; round < 2; round++) {
        volatile long *words = new long[8];
        assert(words[7] == 0);
        words[7] = 1;
        delete[] words;
    }
}

uint32_t GetVictimInSet(uint32_t cpu, uint32_t set, const BLOCK *ways, uint64_t pc, uint64_t address, uint32_t type)
{
    assert(pc == 0x1000 && type == LOAD && ways[0].valid);
    return newest[set];
}

void UpdateReplacementState(uint32_t cpu, uint32_t set, uint32_t way, uint64_t address, uint64_t pc, uint64_t victim,
                            uint32_t type, uint8_t hit)
{
    newest[set] = way;
}

void PrintStats()
{
}
