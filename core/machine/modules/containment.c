#include "core/machine/modules/containment.h"

#include "base/allocate.h"
#include "base/words.h"

#include <fnmatch.h>
#include <gelf.h>
#include <string.h>

static bool matches_any(const char *name, const char *const *patterns)
{
    for (; *patterns; patterns++)
        if (fnmatch(*patterns, name, FNM_EXTMATCH) == 0)
            return true;
    return false;
}

static bool keeps_nothing(const char *function)
{
    static const char *const patterns[] = {
        "?(__)@(mem@(cmp|cpy|move|set|chr)|bcmp|str@(len|cmp|ncmp|chr)|snprintf|qsort)?(_chk)",
        "@(ceil|floor|trunc|?(l|ll)@(round|rint)|sqrt|pow|exp?(2)|log?(2|10)|tanh|fmax|fmin|fmod|ldexp)?(f)",
        "@(abort|__assert_fail)",
        /* Compilers and sanitizers add these. */
        "@(_ITM_*|__cxa_finalize|__gmon_start__|__stack_chk_*|__@(asan|ubsan|tsan|sanitizer)_*)", NULL};
    return matches_any(function, patterns);
}

/* The C runtime and the sanitizers have a few variables in every shared object. */
static bool is_of_runtime(const char *variable)
{
    static const char *const patterns[] = {"completed.*", "__dso_handle", "__do_@(init|fini).*", "*asan_*", NULL};
    return matches_any(variable, patterns);
}

/* The size of a section that holds variables; 0 for any other. */
static uint64_t variable_bytes(Elf *elf, Elf_Scn *section)
{
    static const char *const patterns[] = {".?(l|s|t)@(data|bss)", NULL};
    size_t names;
    GElf_Shdr header;
    const char *name = elf_getshdrstrndx(elf, &names) == 0 && gelf_getshdr(section, &header)
                           ? elf_strptr(elf, names, header.sh_name)
                           : NULL;
    return name && matches_any(name, patterns) ? header.sh_size : 0;
}

static const char *search_symbols(Elf *elf, Elf_Scn *table, const GElf_Shdr *header)
{
    Elf_Data *symbols = elf_getdata(table, NULL);
    GElf_Sym symbol;
    for (int i = 1; gelf_getsym(symbols, i, &symbol); i++) {
        const char *name = elf_strptr(elf, header->sh_link, symbol.st_name);
        if (!name)
            continue;
        if (symbol.st_shndx == SHN_UNDEF
                ? header->sh_type == SHT_DYNSYM && !keeps_nothing(name)
                : symbol.st_size && variable_bytes(elf, elf_getscn(elf, symbol.st_shndx)) && !is_of_runtime(name))
            return name;
    }
    return NULL;
}

static const char *search_sections(Elf *elf)
{
    /* A stripped binary shows only how much room its variables take, and the C runtime's take a word. */
    bool has_imports = false, has_names = false, has_room = false;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header))
            continue;
        has_imports |= header.sh_type == SHT_DYNSYM;
        has_names |= header.sh_type == SHT_SYMTAB;
        has_room |= variable_bytes(elf, section) > sizeof(uint64_t);
        const char *found =
            header.sh_type == SHT_DYNSYM || header.sh_type == SHT_SYMTAB ? search_symbols(elf, section, &header) : NULL;
        if (found)
            return found;
    }
    return has_imports && (has_names || !has_room) ? NULL : "something whose name was stripped";
}

char *find_outside_state(struct reader binary)
{
#ifdef LIVESIM_COVERAGE
    /* The counts of coverage are variables of every plugin, and change no result. */
    return NULL;
#endif
    elf_version(EV_CURRENT);
    Elf *elf = elf_memory((char *)binary.at, reader_left(&binary));
    const char *found = search_sections(elf);
    char *name = found ? copy_text(found) : NULL;
    elf_end(elf);
    return name;
}
