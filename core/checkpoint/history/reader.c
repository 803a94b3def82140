#include "core/checkpoint/history/reader.h"

#include "base/allocate.h"
#include "base/host.h"
#include "core/emulation/guest_memory.h"

/* No block that was written comes near this. */
static const uint64_t most_stream_bytes = 1UL << 30;

void history_reader_close(struct history_reader *reader)
{
    for (size_t i = 0; i < COUNT_OF(reader->expanded); i++)
        buffer_free(&reader->expanded[i]);
    free(reader->last_addresses);
    tables_free(&reader->segment_tables);
}

static bool expand_part(struct store store, struct span span, struct buffer *streams, size_t count, struct error *error)
{
    struct view view;
    bool sound = view_open(&view, store, span, error);
    for (size_t i = 0; sound && i < count; i++)
        sound = stream_expand(&view.content, most_stream_bytes, &streams[i]) ||
                reject(error, "damaged: its part at byte %lu cannot be expanded", span.offset);
    view_close(&view);
    if (!sound)
        error_prefix(error, "the history");
    return sound;
}

static struct reader reader_over(const struct buffer *buffer)
{
    return reader_of(buffer->data, buffer->size);
}

static bool enter_segment(struct history_reader *reader, size_t segment, struct error *error)
{
    if (reader->tables && reader->segment == segment)
        return true;
    struct buffer stream = {0};
    tables_free(&reader->segment_tables);
    bool sound = expand_part(reader->store, reader->history->tables[segment], &stream, 1, error) &&
                 (tables_decode(&reader->segment_tables, reader_over(&stream)) ||
                  reject(error, "the history is damaged: its tables make no sense"));
    reader->tables = sound ? &reader->segment_tables : NULL;
    reader->segment = segment;
    reader->known_sites = 0;
    buffer_free(&stream);
    return sound;
}

bool history_open_branches(struct history_reader *reader, const struct history_block *block, struct error *error)
{
    if (!enter_segment(reader, block->segment, error) ||
        !expand_part(reader->store, block->branches, reader->expanded, 1, error))
        return false;
    history_begin_branches(reader, reader_over(reader->expanded), block->start);
    return true;
}

bool history_open_accesses(struct history_reader *reader, const struct history_block *block, struct error *error)
{
    if (!enter_segment(reader, block->segment, error) ||
        !expand_part(reader->store, block->accesses, reader->expanded + 1, 2, error))
        return false;
    if (block->stands_alone)
        reader->known_sites = reader->processor = reader->address_space = 0;
    history_begin_accesses(reader, reader_over(&reader->expanded[1]), reader_over(&reader->expanded[2]));
    return true;
}

void history_begin_branches(struct history_reader *reader, struct reader branches, uint64_t start)
{
    reader->record = reader_number(&branches);
    reader->position = start - reader_number(&branches);
    reader->branches = branches;
    reader->branches.failed |= reader->record >= reader->tables->record_count || reader->position > start;
}

void history_begin_accesses(struct history_reader *reader, struct reader sites, struct reader addresses)
{
    size_t count = FIRST_SITE + reader->tables->site_count;
    reader->last_addresses = reallocate(reader->last_addresses, count, sizeof *reader->last_addresses);
    for (; reader->known_sites < count; reader->known_sites++)
        reader->last_addresses[reader->known_sites] = 0;
    reader->sites = sites;
    reader->addresses = addresses;
}

size_t history_read_branches(struct history_reader *reader, uint64_t until,
                             struct livesim_instruction branches[HISTORY_BRANCHES],
                             uint64_t positions[HISTORY_BRANCHES])
{
    const struct branch_record *records = reader->tables->records;
    struct reader in = reader->branches;
    uint64_t position = reader->position;
    size_t count = 0, number = reader->record;
    unsigned processor = reader->branch_processor;
    for (size_t most = in.failed ? 0 : HISTORY_BRANCHES; count < most && in.at < in.end; count++) {
        const uint8_t *before = in.at;
        uint64_t place = stream_number(&in);
        if (place >= records[number].successor_count) {
            in.failed = true;
            break;
        }
        size_t next = records[number].successors[place];
        if (position + records[next].distance > until || (records[next].instruction.marks != processor && count)) {
            in.at = before;
            break;
        }
        number = next;
        processor = records[number].instruction.marks;
        positions[count] = position += records[number].distance;
        branches[count] = shown_instruction(records[number].instruction);
    }
    reader->branches = in;
    reader->branch_processor = processor;
    reader->record = number;
    reader->position = position;
    return count;
}

/* In place, since the host would stall on a wide copy of what has only just been written. */
static inline void make_request(struct livesim_request *request, struct access_site site, uint64_t address)
{
    *request = (struct livesim_request){.warming = true};
    request->address = address;
    request->pc = site.pc;
    request->bytes = site.bytes;
    request->cause = site.cause;
    request->writes = site.cause == LIVESIM_CAUSE_STORE;
}

size_t history_read_accesses(struct history_reader *reader, bool with_hits,
                             struct livesim_request requests[HISTORY_REQUESTS])
{
    struct reader sites = reader->sites, addresses = reader->addresses;
    struct livesim_request *next = requests, *full = requests + (sites.failed ? 0 : HISTORY_REQUESTS - MOST_HITS);
    while (next < full && sites.at < sites.end) {
        const uint8_t *before = sites.at;
        uint64_t head = stream_number(&sites), number = head / (MOST_HITS + 1), hits = head % (MOST_HITS + 1);
        if (number >= reader->known_sites) {
            sites.failed = true;
            break;
        }
        if (number == SITE_PROCESSOR && next > requests) {
            sites.at = before;
            break;
        }
        uint64_t address = reader->last_addresses[number] += unzigzag(stream_number(&addresses)),
                 stride = hits ? unzigzag(stream_number(&addresses)) : 0;
        if (number == SITE_PROCESSOR) {
            reader->processor = address % (1 << ADDRESS_SPACE_SHIFT);
            reader->address_space = (unsigned)(address >> ADDRESS_SPACE_SHIFT);
            continue;
        }
        struct access_site site = number < FIRST_SITE ? (struct access_site){address, 1, LIVESIM_CAUSE_FETCH}
                                                      : reader->tables->sites[number - FIRST_SITE];
        if (number == SITE_REST_OF_FETCH)
            address = line_end(address) + 1;
        for (; with_hits && hits; hits--)
            make_request(next++, site, address - hits * stride);
        make_request(next++, site, address);
    }
    reader->sites = sites;
    reader->addresses = addresses;
    return (size_t)(next - requests);
}

bool history_finish_block(const struct history_reader *reader, const struct history_block *block, struct error *error)
{
    const struct reader *streams[] = {&reader->branches, &reader->sites, &reader->addresses};
    for (size_t i = 0; i < COUNT_OF(streams); i++)
        if (streams[i]->failed || reader_left(streams[i]))
            return reject(error, "the history is damaged: its block at instruction %lu makes no sense", block->start);
    return true;
}

static bool verify_block(struct history_reader *reader, const struct history_block *block, struct error *error)
{
    struct livesim_instruction branches[HISTORY_BRANCHES];
    uint64_t positions[HISTORY_BRANCHES];
    struct livesim_request requests[HISTORY_REQUESTS];
    if (!history_open_branches(reader, block, error) || !history_open_accesses(reader, block, error))
        return false;
    while (history_read_branches(reader, block->end, branches, positions))
        continue;
    while (history_read_accesses(reader, false, requests))
        continue;
    return history_finish_block(reader, block, error);
}

bool history_verify(const struct history *history, struct store store, struct error *error)
{
    struct history_reader reader = {history, .store = store};
    bool sound = true;
    for (size_t i = 0; sound && i < history->block_count; i++)
        sound = interrupt_check(error) &&
                (block_is_gap(&history->blocks[i]) || verify_block(&reader, &history->blocks[i], error));
    for (size_t i = 0; sound && i <= history->pass_count; i++) {
        struct view view;
        if (!(sound = view_open(&view, store, i ? history->passes[i - 1].result : history->first_lines, error)))
            error_prefix(error, "the history");
        view_close(&view);
    }
    history_reader_close(&reader);
    return sound;
}
