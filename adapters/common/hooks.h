// Calling a module's hooks, whichever of their known signatures it has.
#pragma once

#include <cstdint>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace livesim_adapter
{

// Whether the module has a hook that does anything, or uses a service. The name has a space on each side.
constexpr bool has(std::string_view name)
{
    return std::string_view{LIVESIM_HOOKS}.find(name) != std::string_view::npos;
}

// NOLINTBEGIN(bugprone-macro-parentheses): a member's name is no expression
#define LIVESIM_HOOK(name)                                                                                   \
    struct name##_hook {                                                                                     \
        static constexpr bool exists = has(" " #name " ");                                                   \
        template <class Module, class... Arguments>                                                          \
        auto operator()(Module &module, Arguments... arguments) const -> decltype(module.name(arguments...)) \
        {                                                                                                    \
            return module.name(arguments...);                                                                \
        }                                                                                                    \
        template <class Module> static auto refuse()                                                         \
        {                                                                                                    \
            static_assert(!exists || !sizeof(Module),                                                        \
                          #name " would never be called: it is private, or no ChampSim has its parameters"); \
        }                                                                                                    \
    }
// NOLINTEND(bugprone-macro-parentheses)

// An argument that only a parameter of 64 bits takes. It tells apart signatures that have as many parameters.
struct wide {
    uint64_t value;
    template <class Type, class = std::enable_if_t<std::is_integral_v<Type> && sizeof(Type) == 8>> operator Type() const
    {
        return value;
    }
};

template <class Hook, class Module, class Arguments> inline constexpr bool accepts = false;
template <class Hook, class Module, class... Arguments>
inline constexpr bool accepts<Hook, Module, std::tuple<Arguments...>> =
    std::is_invocable_v<Hook, Module &, Arguments...>;

// Calls it with the first of the tuples of arguments that it accepts. Without such a hook, it returns nothing.
template <class Hook, class Module, class First, class... Rest> auto call(Module &module, First first, Rest... rest)
{
    if constexpr (accepts<Hook, Module, First>)
        return std::apply([&](auto... arguments) { return Hook{}(module, arguments...); }, first);
    else if constexpr (sizeof...(Rest) > 0)
        return call<Hook>(module, rest...);
    else
        Hook::template refuse<Module>();
}

// The same for a hook whose result is optional.
template <class Hook, class Result, class Module, class... Tuples>
Result call_or(Result otherwise, Module &module, Tuples... tuples)
{
    if constexpr (std::is_void_v<decltype(call<Hook>(module, tuples...))>) {
        call<Hook>(module, tuples...);
        return otherwise;
    } else {
        return static_cast<Result>(call<Hook>(module, tuples...));
    }
}

template <class Hook, class Module, class... Tuples> auto call_needed(Module &module, Tuples... tuples)
{
    static_assert((accepts<Hook, Module, Tuples> || ...) || Hook::exists,
                  "the module lacks the hook that this type is named after");
    return call<Hook>(module, tuples...);
}

} // namespace livesim_adapter
