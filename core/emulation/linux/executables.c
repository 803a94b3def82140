#include "core/emulation/linux/executables.h"

#include "base/host.h"
#include "core/emulation/linux/executable.h"

#include <string.h>

/* A compiler at run time may have reserved far more than it has filled. */
enum { MOST_CODE_BYTES = 256 << 20 };

uint64_t executables_add(struct process *process, const struct program *program)
{
    struct hash hash = hash_bytes(program->image.data, program->image.size);
    uint64_t place = 0;
    while (place < process->executable_count && !hash_equal(process->executables[place].hash, hash))
        place++;
    if (place == MOST_EXECUTABLES) {
        process_abort(process, 0, "it passed the limit of %d different executables", MOST_EXECUTABLES);
        return 0;
    }
    if (place == process->executable_count)
        APPEND(process->executables, process->executable_count, (struct known_executable){.hash = hash});
    return place << GUEST_ADDRESS_BITS;
}

void executables_free(struct process *process)
{
    for (size_t i = 0; i < process->executable_count; i++) {
        buffer_free(&process->executables[i].code);
        symbols_free(&process->executables[i].symbols);
    }
    free(process->executables);
}

static void add_library(const struct program *program, const struct mapping *mapping, struct symbols *symbols)
{
    struct buffer image = {0};
    struct executable library;
    struct error ignored;
    char *path = strcmp(mapping->name, program_own_path(program)) == 0 ? copy_text(program->path)
                                                                       : program_host_path(program, mapping->name);
    bool readable =
        read_file(path, MOST_EXECUTABLE_BYTES, &image, &ignored) && executable_parse(&image, &library, &ignored);
    for (size_t i = 0; readable && i < library.segment_count; i++) {
        const struct segment *segment = &library.segments[i];
        if (segment->access & ACCESS_EXECUTE && page_of(segment->file_offset) == mapping->offset)
            symbols_add(symbols, &image, mapping->start - page_of(segment->address));
    }
    buffer_free(&image);
    free(path);
}

void memory_symbols(const struct process *process, const struct task_memory *memory, struct symbols *symbols)
{
    bool is_first = !memory->space.asids.code;
    *symbols = (struct symbols){0};
    if (is_first)
        symbols_add(symbols, &process->program->image, 0);
    for (size_t i = 0; i < memory->mappings.count && !process->journal.replaying; i++) {
        const struct mapping *mapping = &memory->mappings.items[i];
        if (mapping->name && !(is_first && strcmp(mapping->name, program_own_path(&memory->program)) == 0) &&
            address_space_allows(&memory->space, mapping->start, 1, ACCESS_EXECUTE))
            add_library(&memory->program, mapping, symbols);
    }
}

static uint64_t code_bytes(const struct address_space *space)
{
    uint64_t bytes = 0;
    for (const struct region *region = space->regions; region < space->regions + space->region_count; region++)
        bytes += region->access & ACCESS_EXECUTE ? region->end - region->start : 0;
    return bytes;
}

static void write_code(const struct address_space *space, struct buffer *out)
{
    for (const struct region *region = space->regions; region < space->regions + space->region_count; region++)
        if (region->access & ACCESS_EXECUTE && out->size + region->end - region->start <= MOST_CODE_BYTES) {
            buffer_put_number(out, space->asids.code | region->start);
            buffer_put_block(out, space->base + region->start, region->end - region->start);
        }
}

void executables_remember(struct process *process, const struct task_memory *memory)
{
    struct known_executable *known = &process->executables[memory->space.asids.code >> GUEST_ADDRESS_BITS];
    if ((process->journal.replaying && !process->keeps_code) || code_bytes(&memory->space) <= known->code_bytes)
        return;
    known->code_bytes = code_bytes(&memory->space);
    known->code.size = 0;
    if (process->keeps_code)
        write_code(&memory->space, &known->code);
    symbols_free(&known->symbols);
    memory_symbols(process, memory, &known->symbols);
}

/* NULL if what is remembered has more. */
static const struct task_memory *best_memory(const struct process *process, uint64_t place)
{
    const struct task_memory *memory = memory_find(process, place << GUEST_ADDRESS_BITS);
    return memory && code_bytes(&memory->space) >= process->executables[place].code_bytes ? memory : NULL;
}

void executables_write_code(const struct process *process, struct buffer *out)
{
    for (uint64_t place = 0; place < process->executable_count; place++) {
        const struct task_memory *memory = best_memory(process, place);
        const struct buffer *code = &process->executables[place].code;
        if (memory)
            write_code(&memory->space, out);
        else if (out->size + code->size <= MOST_CODE_BYTES)
            buffer_put_bytes(out, code->data, code->size);
    }
}

void process_symbols(const struct process *process, struct symbols *symbols)
{
    *symbols = (struct symbols){0};
    for (uint64_t place = 0; place < process->executable_count; place++) {
        const struct task_memory *memory = best_memory(process, place);
        struct symbols fresh = {0};
        if (memory)
            memory_symbols(process, memory, &fresh);
        const struct symbols *own = memory ? &fresh : &process->executables[place].symbols;
        uint64_t asid = place << GUEST_ADDRESS_BITS;
        for (const struct symbol *each = own->items; each < own->items + own->count; each++)
            APPEND(symbols->items, symbols->count,
                   (struct symbol){asid + each->start, asid + each->end, copy_text(each->name), each->rank});
        symbols_free(&fresh);
    }
}
