/* DRAM with channels, banks and row buffers. A read of the open row costs the column access; any other first closes
 * that row and opens its own, which keeps the bank busy. Every transfer takes a slot on its channel's bus, and that is
 * the limit on bandwidth. Writes wait in a queue, and go in order of address when it is full. */
#include "activations.h"
#include "energy.h"

#include <math.h>
#include <stdlib.h>

enum { CHANNEL_STRIPE_BYTES = 256 };

/* Of a tick: keeps a time that is worked out from a tick's start inside it. */
#define ROUNDING_ROOM 0.001

enum pages { OPEN_PAGES, CLOSED_PAGES };

struct bank {
    uint64_t row;           /* that is open, plus one; or 0 */
    double asked, readable; /* when the request that opened it came, and when it could be read */
    double refreshes;       /* that had begun by then */
    struct calendar calendar;
};

struct channel {
    struct bank *banks;
    struct activations *ranks;
    uint64_t *writes, write_count;
    double written; /* when the latest batch of writes was done */
    struct calendar bus;
};

/* Times are in slots of the bus, each as long as a burst. */
struct dram {
    uint64_t channels, ranks, banks, row_size, write_queue, pages;
    double bandwidth, cas, rcd, rp, ras, rrd, faw, refi, rfc, turnaround, controller;
    struct energy energy;
    uint64_t row_hits, row_misses, row_conflicts, reads, writes, opened_rows;
    double slots_per_cycle, slots_per_nanosecond, slots_per_tick;
    uint64_t rrd_ticks;
    double held_until; /* by writes for which a queue had no room */
    struct channel *by_channel;
};

/* fmax() would be a call, for the sake of NaNs. */
static double later(double a, double b)
{
    return a > b ? a : b;
}

static double slots(const struct dram *dram, double nanoseconds)
{
    return nanoseconds * dram->slots_per_nanosecond;
}

/* They begin in the middle of each interval, so that a stretch of any length has its fair share on average. */
static double refreshes_by(const struct dram *dram, double time)
{
    return dram->rfc > 0 ? (double)(int64_t)(time / slots(dram, dram->refi) + 0.5) : 0;
}

static double after_refresh(const struct dram *dram, double time)
{
    return later(time, (refreshes_by(dram, time) - 0.5) * slots(dram, dram->refi) + slots(dram, dram->rfc));
}

/* Finds a time at which the bank is free, no refresh is under way, and the rank may open a row `closing` later. */
static double book_activation(struct dram *dram, struct activations *rank, struct bank *bank, double now,
                              double closing, uint64_t busy)
{
    for (double start = now;;) {
        start = after_refresh(dram, start);
        uint64_t slot = calendar_find(&bank->calendar, (uint64_t)start, busy),
                 wanted = dram->rrd_ticks ? (uint64_t)((start + closing) / dram->slots_per_tick) : 0,
                 tick = activations_first_free(rank, wanted);
        if (slot == (uint64_t)start && tick == wanted) {
            calendar_mark(&bank->calendar, slot, busy);
            if (dram->rrd_ticks)
                activations_add(rank, tick, dram->rrd_ticks, dram->faw > 0);
            return start;
        }
        start = later(later(start, (double)slot), ((double)tick + ROUNDING_ROOM) * dram->slots_per_tick - closing);
    }
}

/* Returns when the row can be read. */
static double open_row(struct dram *dram, struct channel *channel, struct bank *bank, uint64_t row, double now,
                       bool timed)
{
    if (timed && refreshes_by(dram, now) > bank->refreshes)
        bank->row = 0;
    if (bank->row == row + 1) {
        dram->row_hits++;
        /* One that comes earlier in time than the request that opened the row would have opened it itself. */
        return timed ? later(now, bank->readable - later(bank->asked - now, 0)) : now;
    }
    double closing = bank->row ? slots(dram, dram->rp) : 0, start = now;
    double busy = slots(dram, later(dram->ras, dram->rcd) + (bank->row || dram->pages == CLOSED_PAGES ? dram->rp : 0));
    *(bank->row ? &dram->row_conflicts : &dram->row_misses) += 1;
    dram->opened_rows++;
    if (timed)
        start = book_activation(dram, &channel->ranks[(uint64_t)(bank - channel->banks) % dram->ranks], bank, now,
                                closing, (uint64_t)later(round(busy), 1));
    double readable = start + closing + slots(dram, dram->rcd);
    bank->row = dram->pages == OPEN_PAGES ? row + 1 : 0;
    bank->asked = timed ? now : 0;
    bank->readable = timed ? readable : 0;
    bank->refreshes = refreshes_by(dram, start);
    return readable;
}

/* Returns when so many slots in a row begin. */
static double book_bus(const struct dram *dram, struct channel *channel, double start, uint64_t length)
{
    uint64_t slot;
    for (start = after_refresh(dram, start);
         (slot = calendar_find(&channel->bus, (uint64_t)start, length)) != (uint64_t)start;)
        start = after_refresh(dram, (double)slot);
    calendar_mark(&channel->bus, slot, length);
    return start;
}

/* `offset` is the address within the channel. Returns when the burst has ended. */
static double transfer(struct dram *dram, struct channel *channel, uint64_t offset, double now, bool timed)
{
    /* Bits of the row are mixed into the bank, so that arrays a power of two apart do not fight over one. */
    uint64_t span = offset / dram->row_size, row = span / dram->banks;
    struct bank *bank = &channel->banks[(span + (row * 0x9e3779b97f4a7c15 >> 40)) % dram->banks];
    double start = open_row(dram, channel, bank, row, now, timed) + slots(dram, dram->cas);
    return 1 + (timed ? book_bus(dram, channel, start, 1) : start);
}

static int by_offset(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void queue_write(struct dram *dram, struct channel *channel, uint64_t offset, double now, bool timed)
{
    channel->writes[channel->write_count++] = offset;
    if (channel->write_count < dram->write_queue)
        return;
    qsort(channel->writes, channel->write_count, sizeof offset, by_offset);
    double done = now;
    for (uint64_t i = 0; i < channel->write_count; i++)
        done = later(done, transfer(dram, channel, channel->writes[i], now, timed));
    channel->write_count = 0;
    if (!timed)
        return;
    /* Reads may use a slot among the writes, but the bus is turned around only once. */
    for (long left = lround(slots(dram, dram->turnaround)); left > 0; left--)
        book_bus(dram, channel, done, 1);
    /* Nothing waits for a write, so reads wait while the queue is full of writes that are still not done. */
    if (channel->written > now + slots(dram, dram->rp + dram->rcd + dram->cas) + (double)dram->write_queue)
        dram->held_until = later(dram->held_until, channel->written);
    channel->written = done;
}

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct dram *dram = instance;
    double sent = (double)request->cycle * dram->slots_per_cycle, now = sent + slots(dram, dram->controller),
           done = now;
    for (uint64_t address = request->address; address - request->address < request->bytes; address += BURST_BYTES) {
        uint64_t stripe = address / CHANNEL_STRIPE_BYTES,
                 offset = stripe / dram->channels * CHANNEL_STRIPE_BYTES + address % CHANNEL_STRIPE_BYTES;
        struct channel *channel = &dram->by_channel[stripe % dram->channels];
        *(request->writes ? &dram->writes : &dram->reads) += 1;
        if (request->writes)
            queue_write(dram, channel, offset, now, !request->warming);
        else
            done = later(done, transfer(dram, channel, offset, request->warming ? now : later(now, dram->held_until),
                                        !request->warming));
    }
    return (struct livesim_response){.cycle = request->cycle + (uint64_t)((done - sent) / dram->slots_per_cycle + 0.5)};
}

static bool create(void *instance, struct livesim_host *host)
{
    struct dram *dram = instance;
    if (dram->banks % dram->ranks)
        return host->reject(host, "ranks", "%lu banks do not divide among %lu ranks", dram->banks, dram->ranks);
    if (dram->rfc > dram->refi / 2)
        return host->reject(host, "rfc", "refreshing for %g ns in every %g would take over half of the time", dram->rfc,
                            dram->refi);
    host->limits->bytes_per_second = (double)dram->channels * dram->bandwidth * 1e9;
    dram->slots_per_nanosecond = dram->bandwidth / BURST_BYTES;
    dram->slots_per_cycle = dram->slots_per_nanosecond * 1e9 / host->frequency_hertz;
    double tick = dram->faw > 0 ? dram->faw / SPAN_TICKS : dram->rrd;
    dram->slots_per_tick = slots(dram, tick);
    dram->rrd_ticks = tick > 0 ? (uint64_t)later(ceil(dram->rrd / tick), 1) : 0;
    dram->by_channel = host->allocate(host, dram->channels, sizeof *dram->by_channel);
    for (struct channel *each = dram->by_channel; each < dram->by_channel + dram->channels; each++) {
        each->banks = host->allocate(host, dram->banks, sizeof *each->banks);
        each->ranks = host->allocate(host, dram->ranks, sizeof *each->ranks);
        each->writes = host->allocate(host, dram->write_queue, sizeof *each->writes);
    }
    energy_declare(&dram->energy, host, dram->channels, &dram->reads, &dram->writes, &dram->opened_rows);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct dram, __VA_ARGS__)

/* The defaults are DDR4-3200 at 22-22-22, of 8 Gb chips that are 8 bits wide. */
static const struct livesim_parameter parameters[] = {
    PARAMETER(channels, NUMBER, "2", 1, 64, "each with its own bus and banks"),
    PARAMETER(ranks, NUMBER, "1", 1, 16, "in a channel; each has its own limits on opening rows"),
    PARAMETER(banks, NUMBER, "16", 1, 1024, "in a channel, over all its ranks"),
    PARAMETER(row_size, BYTES, "8 KiB", BURST_BYTES, 1 << 20, "of a bank's row buffer"),
    PARAMETER(bandwidth, REAL, "25.6", 0.01, 1000, "of a channel, in GB/s"),
    PARAMETER(cas, REAL, "13.75", 0, 1000, "from a read to its data, in ns"),
    PARAMETER(rcd, REAL, "13.75", 0, 1000, "from opening a row to reading it, in ns"),
    PARAMETER(rp, REAL, "13.75", 0, 1000, "to close a row, in ns"),
    PARAMETER(ras, REAL, "32", 0, 1000, "the least time that a row stays open, in ns"),
    PARAMETER(rrd, REAL, "2.5", 0, 1000, "the least time between opening two rows of a rank, in ns"),
    PARAMETER(faw, REAL, "21.25", 0, 1000, "the span in which a rank opens at most four rows, in ns; 0 for no limit"),
    PARAMETER(refi, REAL, "7800", 100, 1e6, "from one refresh to the next, in ns"),
    PARAMETER(rfc, REAL, "350", 0, 10000, "that a refresh takes, in ns; it closes every row; 0 for no refresh"),
    PARAMETER(turnaround, REAL, "17.5", 0, 1000, "lost by the bus for a batch of writes, in both directions, in ns"),
    PARAMETER(controller, REAL, "20", 0, 10000, "added to every access for the controller and the wires, in ns"),
    PARAMETER(write_queue, NUMBER, "32", 1, 4096, "writes that a channel gathers before it makes them"),
    LIVESIM_CHOICE(struct dram, pages, "open", "open|closed", "whether a row stays open after an access"),
    ENERGY_PARAMETERS(struct dram),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct dram, row_hits, "bursts that found their row open"),
    LIVESIM_COUNTER(struct dram, row_misses, "bursts that found no row open"),
    LIVESIM_COUNTER(struct dram, row_conflicts, "bursts that found another row open"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access};

LIVESIM_PLUGIN(MEMORY, struct dram, functions, .name = "dram",
               .summary = "DRAM with banks, row buffers and a limit on bandwidth", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true, .forgets = true);
