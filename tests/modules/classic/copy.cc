// A prefetcher of instructions with the hooks of the wrong-path Entangling's fork. It keeps a copy of its level.
#include "cache.h"

std::set<uint64_t> held;
uint64_t latest_id, squashes;

uint32_t CACHE::prefetcher_cache_operate(uint64_t addr, uint64_t ip, uint64_t instr_id, uint8_t cache_hit,
                                         uint8_t prefetch_hit, uint32_t metadata)
{
    assert(held.count(addr / BLOCK_SIZE) == cache_hit && prefetch_hit <= cache_hit && instr_id >= latest_id);
    latest_id = instr_id;
    for (uint64_t line = 1; line <= 3; line++)
        prefetch_line(addr + line * BLOCK_SIZE, true, 0);
    return metadata;
}

uint32_t CACHE::prefetcher_cache_fill(uint64_t addr, uint32_t set, uint32_t way, uint8_t prefetch, uint64_t evicted,
                                      uint32_t metadata)
{
    assert(block[set][way].address == evicted / BLOCK_SIZE);
    bool was_held = !evicted || held.erase(evicted / BLOCK_SIZE), is_new = held.insert(addr / BLOCK_SIZE).second;
    assert(was_held && is_new);
    return metadata;
}

void CACHE::prefetcher_squash(uint64_t ip, uint64_t instr_id)
{
    squashes++;
}

void CACHE::prefetcher_final_stats()
{
    std::cout << "squashes " << squashes << std::endl;
}
