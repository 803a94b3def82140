/* A sparse MESI directory, with a bit for each core. It is spread over the nodes by line, and forwards a request to the
 * core that owns the line, which answers the asker directly.
 *
 * Exclusive and modified are one state here, since a core passes from one to the other without a word. Clean lines
 * leave a core silently, so the directory looks before it counts on a holder: it acts as if it had been told, for
 * nothing. */
#include "mesi.h"

/* One request on its way. */
struct transaction {
    const struct livesim_request *request;
    uint64_t address, self; /* of the line; the asker's bit */
    unsigned home;
    uint64_t cycle; /* in which the home acts on it */
    struct entry *entry;
};

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t send(struct mesi *self, const struct transaction *transaction, unsigned from, unsigned to,
                     bool with_data, uint64_t cycle)
{
    struct livesim_message message = {.cycle = cycle,
                                      .bytes = with_data ? (uint32_t)self->coherence->line_bytes : 0,
                                      .from = (uint16_t)from,
                                      .to = (uint16_t)to,
                                      .warming = transaction->request->warming};
    return self->coherence->send(self->coherence, &message);
}

static struct livesim_response pass_on(struct mesi *self, const struct transaction *transaction, uint64_t address,
                                       enum livesim_cause cause)
{
    struct livesim_request request = *transaction->request;
    request.address = address;
    request.bytes = (uint32_t)self->coherence->line_bytes;
    request.cycle = transaction->cycle;
    request.cause = cause;
    request.writes = cause == LIVESIM_CAUSE_WRITEBACK;
    return livesim_access(self->host->next, &request);
}

/* Forgets those of these cores that no longer have the line, up to the first that has. Returns whether one has. */
static bool any_holds(struct mesi *self, struct entry *entry, uint64_t address, uint64_t cores)
{
    for (; cores; cores &= cores - 1) {
        if (self->coherence->snoop(self->coherence, (unsigned)__builtin_ctzll(cores), address, LIVESIM_SNOOP_LOOK))
            return true;
        entry->holders &= ~(cores & -cores);
    }
    return false;
}

/* The least recent entry that nobody needs, or else the least recent, whose line its holders must give up. */
static uint64_t make_room(struct mesi *self, const struct transaction *transaction, uint64_t set)
{
    for (uint64_t tried = 0;; tried++) {
        uint64_t place = set * self->ways + lines_least_recent(&self->lines, set);
        uint64_t address = (lines_tag(&self->lines, set, place) - 1) * self->coherence->line_bytes;
        struct entry *entry = &self->table[place];
        if (!any_holds(self, entry, address, entry->holders))
            return place;
        lines_touch(&self->lines, place);
        if (tried < self->ways)
            continue;
        self->evictions++;
        for (uint64_t cores = entry->holders; cores; cores &= cores - 1)
            if (self->coherence->snoop(self->coherence, (unsigned)__builtin_ctzll(cores), address, LIVESIM_SNOOP_DROP) &
                LIVESIM_HELD_DIRTY)
                pass_on(self, transaction, address, LIVESIM_CAUSE_WRITEBACK);
        return place;
    }
}

static struct transaction open_transaction(struct mesi *self, const struct livesim_request *request)
{
    uint64_t number = request->address / self->coherence->line_bytes;
    return (struct transaction){.request = request,
                                .address = number * self->coherence->line_bytes,
                                .self = 1UL << request->core,
                                .home = (unsigned)(number % self->host->cores),
                                .cycle = request->cycle};
}

static void find_entry(struct mesi *self, struct transaction *transaction)
{
    uint64_t number = transaction->address / self->coherence->line_bytes, place = lines_find(&self->lines, number);
    if (place == NOWHERE) {
        uint64_t set = lines_set_of(&self->lines, number);
        place = make_room(self, transaction, set);
        lines_put(&self->lines, place, number, (struct line){0}, false);
        self->table[place] = (struct entry){0};
    }
    lines_touch(&self->lines, place);
    transaction->entry = &self->table[place];
}

static void reach_home(struct mesi *self, struct transaction *transaction)
{
    self->lookups++;
    transaction->cycle =
        send(self, transaction, transaction->request->core, transaction->home, false, transaction->request->cycle) +
        self->latency;
    if (!transaction->request->warming)
        transaction->cycle = later(transaction->cycle, transaction->entry->free_cycle);
}

/* The home asks a core, which answers the asker. Returns the cycle in which that has the answer. */
static uint64_t forward(struct mesi *self, const struct transaction *transaction, unsigned core, bool with_data)
{
    uint64_t asked = send(self, transaction, transaction->home, core, false, transaction->cycle);
    return send(self, transaction, core, transaction->request->core, with_data, asked + self->transfer_latency);
}

/* Leaves the asker the only holder. Returns the cycle of the last answer; `supplied` says if that brought the data. */
static uint64_t take_from_others(struct mesi *self, const struct transaction *transaction, bool *supplied)
{
    struct entry *entry = transaction->entry;
    uint64_t done = 0;
    for (uint64_t cores = entry->holders & ~transaction->self; cores; cores &= cores - 1) {
        unsigned core = (unsigned)__builtin_ctzll(cores);
        if (!self->coherence->snoop(self->coherence, core, transaction->address, LIVESIM_SNOOP_DROP))
            continue;
        self->invalidations++;
        entry->victims |= 1UL << core;
        *supplied = entry->owned;
        done = later(done, forward(self, transaction, core, entry->owned));
    }
    entry->holders = transaction->self;
    entry->owned = true;
    return done;
}

/* Makes the asker one of the holders. Returns the cycle in which an owner has supplied the data, if `supplied`. */
static uint64_t share(struct mesi *self, const struct transaction *transaction, bool *supplied)
{
    struct entry *entry = transaction->entry;
    bool alone = !any_holds(self, entry, transaction->address, entry->holders & ~transaction->self);
    unsigned owner = alone ? 0 : (unsigned)__builtin_ctzll(entry->holders & ~transaction->self);
    *supplied = entry->owned && !alone;
    entry->holders |= transaction->self;
    entry->owned = alone;
    if (!*supplied)
        return 0;
    if (self->coherence->snoop(self->coherence, owner, transaction->address, LIVESIM_SNOOP_CLEAN) &
        LIVESIM_HELD_DIRTY) {
        send(self, transaction, owner, transaction->home, true, transaction->cycle);
        pass_on(self, transaction, transaction->address, LIVESIM_CAUSE_WRITEBACK);
    }
    return forward(self, transaction, owner, true);
}

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct mesi *self = instance;
    struct transaction transaction = open_transaction(self, request);
    if (livesim_is_victim(request)) {
        transaction.cycle = send(self, &transaction, request->core, transaction.home, true, request->cycle);
        return pass_on(self, &transaction, transaction.address, request->cause);
    }
    find_entry(self, &transaction);
    reach_home(self, &transaction);
    struct entry *entry = transaction.entry;
    self->coherence_misses += entry->victims & transaction.self && request->cause <= LIVESIM_CAUSE_STORE;
    entry->victims &= ~transaction.self;
    bool supplied = false;
    uint64_t answered =
        (request->cause == LIVESIM_CAUSE_STORE ? take_from_others : share)(self, &transaction, &supplied);
    if (answered && !request->warming)
        entry->free_cycle = answered;
    self->transfers += supplied;
    if (supplied)
        return (struct livesim_response){.cycle = answered};
    struct livesim_response response = pass_on(self, &transaction, transaction.address, request->cause);
    response.cycle = later(answered, send(self, &transaction, transaction.home, request->core, true, response.cycle));
    response.depth++;
    return response;
}

static uint64_t own(void *instance, const struct livesim_request *request)
{
    struct mesi *self = instance;
    struct transaction transaction = open_transaction(self, request);
    bool supplied;
    find_entry(self, &transaction);
    if (transaction.entry->owned && transaction.entry->holders == transaction.self)
        return request->cycle;
    self->upgrades++;
    reach_home(self, &transaction);
    uint64_t done = later(take_from_others(self, &transaction, &supplied),
                          send(self, &transaction, transaction.home, request->core, false, transaction.cycle));
    if (!request->warming)
        transaction.entry->free_cycle = done;
    return done;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct mesi *self = instance;
    self->host = host;
    self->coherence = host->coherence;
    if (self->entries % self->ways)
        return host->reject(host, "entries", "%lu is not a whole number of sets of %lu ways", self->entries,
                            self->ways);
    /* An odd number of sets spreads lines that lie powers of two apart, as those of the threads' stacks do. */
    uint64_t sets = self->entries ? self->entries / self->ways : 2 * host->coherence->private_lines / self->ways | 1;
    lines_create(&self->lines, host, sets, self->ways);
    self->table = host->allocate(host, sets * self->ways, sizeof *self->table);
    uint64_t slice_sets = (sets + host->cores - 1) / host->cores;
    LIVESIM_DECLARE(host, .name = "entries", .kind = LIVESIM_STRUCTURE_CACHE, .copies = host->cores,
                    .entries = slice_sets * self->ways, .bits = host->cores + 1,
                    .tag_bits = LIVESIM_ADDRESS_BITS - livesim_bits_for(sets * host->coherence->line_bytes) + 1,
                    .ways = self->ways, .reads = &self->lookups, .writes = &self->lookups);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct mesi, latency, CYCLES, "2", 0, 10000,
                         "of a lookup, before the shared level or a core is asked"),
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct mesi, transfer_latency, CYCLES, "30", 0, 10000,
                         "for a core to give up a line, or supply it"),
    LIVESIM_PARAMETER(struct mesi, entries, NUMBER, "0", 0, 1 << 26,
                      "in all; 0 is twice the lines of the private levels"),
    LIVESIM_PARAMETER(struct mesi, ways, NUMBER, "8", 1, 1024, "associativity"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct mesi, coherence_misses, "demand misses of a line that another core's store had taken away"),
    LIVESIM_COUNTER(struct mesi, invalidations, "copies that stores took from other cores"),
    LIVESIM_COUNTER(struct mesi, upgrades, "stores to a line that was held as shared"),
    LIVESIM_COUNTER(struct mesi, transfers, "misses that another core supplied"),
    LIVESIM_COUNTER(struct mesi, evictions, "lines that their holders lost for lack of an entry"),
    {0},
};

static const struct livesim_directory_functions functions = {.access = access, .own = own};

LIVESIM_PLUGIN(DIRECTORY, struct mesi, functions, .name = "mesi", .summary = "a sparse MESI directory",
               .parameters = parameters, .counters = counters, .create = create, .self_contained = true);
