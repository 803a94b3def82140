/* Vector loads and stores. */
#include "base/allocate.h"
#include "core/emulation/riscv/vector/vector.h"

/* The bytes of the run that is still growing. It is empty at first. */
struct span {
    uint64_t start, end;
};

static inline void end_run(struct vector_runs *runs, struct span span)
{
    if (span.start == span.end)
        return;
    runs->addresses[runs->count++] = span.start;
    runs->shortest_bytes = (unsigned)smaller(runs->shortest_bytes, span.end - span.start);
}

static inline void note_bytes(struct vector_runs *runs, struct span *span, uint64_t start, uint64_t bytes)
{
    for (uint64_t end, last = start + bytes; start < last; start = end) {
        end = smaller(last, line_end(start) + 1);
        if (span->start != span->end && (start ^ span->start) < LINE_BYTES) {
            *span = (struct span){smaller(span->start, start), larger(span->end, end)};
        } else {
            end_run(runs, *span);
            *span = (struct span){start, end};
        }
    }
}

__attribute__((noinline)) static bool move_across_granules(struct shortcuts *shortcuts, uint64_t address, uint8_t *data,
                                                           uint64_t bytes, enum access access)
{
    uint64_t end = address + bytes;
    for (uint64_t at = address; at < end; at = (at | shortcuts->offset_mask) + 1)
        if (!host_byte(shortcuts, at, access))
            return false;
    for (uint64_t at = address, next; at < end; at = next) {
        next = smaller(end, (at | shortcuts->offset_mask) + 1);
        copy_for(access, host_byte(shortcuts, at, access), data + (at - address), next - at);
    }
    return address < end;
}

/* All or nothing. */
static inline bool move_bytes(struct shortcuts *shortcuts, uint64_t address, uint8_t *data, uint64_t bytes,
                              enum access access)
{
    const struct shortcut *shortcut = shortcut_for(shortcuts, address, access);
    if (shortcut->granule != (address + bytes - 1) >> shortcuts->granule_bits)
        return move_across_granules(shortcuts, address, data, bytes, access);
    copy_for(access, shortcut->host + (address & shortcuts->offset_mask), data, bytes);
    return true;
}

/* From vstart on. Returns the element that faulted, or `length`. */
__attribute__((always_inline)) static inline uint64_t move_elements(const struct vector_site *site, struct cpu *cpu,
                                                                    struct shortcuts *shortcuts,
                                                                    struct vector_runs *runs, uint64_t length,
                                                                    size_t bytes, enum access access)
{
    const struct vector_fields fields = site->fields;
    struct vector_state *vector = &cpu->vector;
    size_t count = fields.variant == WHOLE_REGISTERS ? 1 : fields.count,
           field_bytes = (size_t)site->registers * vector_register_bytes(vector);
    uint64_t base = cpu->x[fields.vs1], stride = fields.addressing == STRIDED ? cpu->x[fields.vs2] : count * bytes;
    uint8_t *data = vector_register(vector, fields.vd);
    const uint8_t *indices = vector_register(vector, fields.vs2);
    struct span span = {0};
    uint64_t i = vector->vstart, used;
    for (; i < length; i++) {
        if (fields.uses_v0 && !mask_bit(vector->registers, i))
            continue;
        uint64_t address = base + (is_indexed(&fields) ? element_at(indices, i, fields.width) : i * stride);
        for (size_t field = 0; field < count; field++) {
            if (!transfer(shortcuts, cpu, address + field * bytes, &used, data + field * field_bytes + i * bytes, bytes,
                          access)) {
                cpu->fault_address = used;
                goto done;
            }
            if (runs)
                note_bytes(runs, &span, used, bytes);
        }
    }
    i = length;
done:
    if (runs)
        end_run(runs, span);
    return i;
}

__attribute__((noinline)) static enum stop access_elements(const struct vector_site *site, struct cpu *cpu,
                                                           struct shortcuts *shortcuts, struct vector_runs *runs,
                                                           uint64_t length)
{
#define MOVE(bytes)                                                                               \
    (site->fields.stores ? move_elements(site, cpu, shortcuts, runs, length, bytes, ACCESS_WRITE) \
                         : move_elements(site, cpu, shortcuts, runs, length, bytes, ACCESS_READ))
    uint64_t reached = site->width == 3 ? MOVE(8) : site->width == 2 ? MOVE(4) : site->width == 1 ? MOVE(2) : MOVE(1);
    /* It will start again where it did, so that its trace has all its lines. */
    if (reached < length && shortcuts->first_store)
        return STOP_STORE_FAULT;
    cpu->vector.vstart = 0;
    if (reached == length)
        return STOP_NONE;
    if (site->fields.variant == FIRST_MAY_FAULT && reached) {
        cpu->vector.vl = reached;
        return STOP_NONE;
    }
    cpu->vector.vstart = reached;
    return site->fields.stores ? STOP_STORE_FAULT : STOP_LOAD_FAULT;
}

enum stop vector_access(struct vector_site *site, struct cpu *cpu, struct shortcuts *shortcuts,
                        struct vector_runs *runs)
{
    const struct vector_fields *fields = &site->fields;
    struct vector_state *vector = &cpu->vector;
    if (site->vtype != vector->vtype && !vector_prepare(site, vector))
        return STOP_ILLEGAL;
    vector->is_used = true;
    if (runs)
        *runs = (struct vector_runs){runs->addresses, 0, LINE_BYTES};
    uint64_t length = vector_length(site, vector), address = untagged(cpu, cpu->x[fields->vs1]),
             bytes = length << site->width;
    if (!site->is_contiguous || !length || vector->vstart ||
        !move_bytes(shortcuts, address, vector_register(vector, fields->vd), bytes,
                    fields->stores ? ACCESS_WRITE : ACCESS_READ))
        return access_elements(site, cpu, shortcuts, runs, length);
    if (runs) {
        struct span span = {0};
        note_bytes(runs, &span, address, bytes);
        end_run(runs, span);
    }
    return STOP_NONE;
}
