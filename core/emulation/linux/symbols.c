#include "core/emulation/linux/symbols.h"

#include "base/allocate.h"
#include "core/emulation/linux/executable.h"

#include <gelf.h>
#include <string.h>

/* Or the next header declares it again, differently. */
#define HAVE_DECL_BASENAME 1
#include <libiberty/demangle.h>

static void read_section(struct symbols *symbols, Elf *elf, Elf_Scn *section, uint64_t bias)
{
    GElf_Shdr header, home;
    GElf_Sym symbol;
    if (!gelf_getshdr(section, &header) || (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
        return;
    Elf_Data *data = elf_getdata(section, NULL);
    for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
        const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);
        if (!name || !*name || strchr("$.", *name) || !gelf_getshdr(elf_getscn(elf, symbol.st_shndx), &home) ||
            !(home.sh_flags & SHF_ALLOC) || GELF_ST_TYPE(symbol.st_info) == STT_TLS)
            continue;
        /* Labels in assembly have no size. Of a function's aliases, the one with fewest underscores is the public one.
         */
        uint64_t end = symbol.st_size ? symbol.st_value + symbol.st_size : home.sh_addr + home.sh_size;
        APPEND(symbols->items, symbols->count,
               (struct symbol){symbol.st_value + bias, end + bias, copy_text(name),
                               (symbol.st_size ? 100 : 0) - (int)strspn(name, "_")});
    }
}

static int by_address(const void *a, const void *b)
{
    const struct symbol *first = a, *second = b;
    if (first->start != second->start)
        return first->start < second->start ? -1 : 1;
    return first->rank != second->rank ? first->rank - second->rank : strcmp(second->name, first->name);
}

void symbols_add(struct symbols *symbols, const struct buffer *image, uint64_t distance)
{
    struct executable executable;
    struct error ignored;
    if (!executable_parse(image, &executable, &ignored))
        return;
    Elf *elf = elf_memory((char *)image->data, image->size);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        read_section(symbols, elf, section, executable.load_bias + distance);
    elf_end(elf);
    if (symbols->count)
        qsort(symbols->items, symbols->count, sizeof *symbols->items, by_address);
}

void symbols_free(struct symbols *symbols)
{
    for (size_t i = 0; i < symbols->count; i++)
        free(symbols->items[i].name);
    free(symbols->items);
    *symbols = (struct symbols){0};
}

const struct symbol *symbols_find(const struct symbols *symbols, uint64_t address)
{
    size_t low = FIRST_WHERE(i, symbols->count, symbols->items[i].start > address);
    return low && address < symbols->items[low - 1].end ? &symbols->items[low - 1] : NULL;
}

char *symbol_title(const struct symbol *symbol)
{
    char *title = cplus_demangle(symbol->name, DMGL_AUTO);
    return title ? title : copy_text(symbol->name);
}

char *symbols_place(const struct symbols *symbols, uint64_t address)
{
    const struct symbol *symbol = symbols_find(symbols, address);
    if (!symbol)
        return format_text("0x%lx", address);
    char *title = symbol_title(symbol), *place = format_text("%s+0x%lx", title, address - symbol->start);
    free(title);
    return place;
}

void symbols_encode(const struct symbols *symbols, struct buffer *out)
{
    for (size_t i = 0; i < symbols->count; i++) {
        const struct symbol *symbol = &symbols->items[i];
        buffer_put_number(out, symbol->start - (i ? symbol[-1].start : 0));
        buffer_put_number(out, symbol->end - symbol->start);
        buffer_put_text(out, symbol->name);
    }
}

void symbols_decode(struct symbols *symbols, struct reader in)
{
    *symbols = (struct symbols){0};
    for (uint64_t start = 0; reader_left(&in) && !in.failed;) {
        start += reader_number(&in);
        uint64_t end = start + reader_number(&in);
        APPEND(symbols->items, symbols->count, (struct symbol){start, end, copy_text(reader_text(&in)), 0});
    }
}
