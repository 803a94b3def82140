// The C library's random numbers and time of day, as a module's own. Each instance then has its own sequence, the same
// as in a process to itself, and one that is seeded with the time is the same in every run. Include it once.
//
// Modules also leave members unset, and get away with it in the fresh heap of a new process. So the linker sends their
// allocations here, to be cleared.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <new>

namespace livesim_adapter
{

inline random_data *generator()
{
    static char state[128];
    static random_data data;
    if (!data.state)
        initstate_r(1, state, sizeof state, &data);
    return &data;
}

inline void *cleared(void *block, size_t bytes)
{
    constexpr size_t mapped_bytes = 32 << 20; // from this size on, malloc takes new pages
    if (!block)
        throw std::bad_alloc{};
    return bytes < mapped_bytes ? memset(block, 0, bytes) : block;
}

} // namespace livesim_adapter

// NOLINTBEGIN(misc-definitions-in-headers, readability-inconsistent-declaration-parameter-name)
extern "C" int rand() noexcept
{
    int32_t number = 0;
    random_r(livesim_adapter::generator(), &number);
    return number;
}

extern "C" void srand(unsigned seed) noexcept
{
    srandom_r(seed, livesim_adapter::generator());
}

extern "C" time_t time(time_t *copy) noexcept
{
    return copy ? *copy = 1 : 1;
}

// NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp, readability-identifier-naming)
extern "C" void *__wrap__Znwm(size_t bytes)
{
    return livesim_adapter::cleared(operator new(bytes, std::nothrow), bytes);
}

extern "C" void *__wrap__Znam(size_t bytes)
{
    return livesim_adapter::cleared(operator new[](bytes, std::nothrow), bytes);
}

extern "C" void *__wrap_malloc(size_t bytes)
{
    return calloc(1, bytes);
}
// NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp, readability-identifier-naming)
// NOLINTEND(misc-definitions-in-headers, readability-inconsistent-declaration-parameter-name)
