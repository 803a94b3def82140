/* Pages as Linux hands them out once it has run for a while, which is from all over. A page's place is a fixed shuffle
 * of its number. That needs no table, so every sample finds each page where the whole run has it.
 *
 * Linux gives a program a page of its own only when the program writes to it. Until then, reads of fresh memory all go
 * to one page of zeros, and so hit in a cache that has physical tags. Here a page is that one for as long as there has
 * been no store to it and it holds only zeros, which tells it from the pages that the kernel has filled. */
#include <livesim/plugin.h>

#include <string.h>

/* The pages that a program owns are a bitmap, whose leaves are made as they are needed. */
enum { LEAF_PAGES = 1 << 18, LEAVES = (1UL << LIVESIM_ADDRESS_BITS) / LIVESIM_BASE_PAGE_BYTES / LEAF_PAGES };

struct pages {
    struct livesim_host *host;
    uint64_t **owned;
    uint64_t number_mask; /* of a page */
    unsigned offset_bits, half_bits;
};

/* Each step can be undone: a product with an odd number, and an exclusive-or with the upper half. */
static uint64_t shuffle(const struct pages *self, uint64_t address, uint64_t first_factor, uint64_t second_factor)
{
    unsigned offset_bits = self->offset_bits, half = self->half_bits;
    uint64_t mask = self->number_mask, page = address >> offset_bits & mask;
    page = (page ^ page >> half) * first_factor & mask;
    page = (page ^ page >> half) * second_factor & mask;
    return (address & ~(mask << offset_bits)) | (page ^ page >> half) << offset_bits;
}

static uint64_t to_physical(void *instance, uint64_t address)
{
    return shuffle(instance, address, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb);
}

/* These factors are the inverses of those above. */
static uint64_t to_virtual(void *instance, uint64_t address)
{
    return shuffle(instance, address, 0x319642b2d24d8ec3, 0x96de1b173f119089);
}

/* No program has anything at the lowest addresses, so the zero page is put there. */
static uint64_t alias(void *instance, const struct livesim_request *request, const uint8_t *page)
{
    struct pages *self = instance;
    uint64_t number = request->address / LIVESIM_BASE_PAGE_BYTES;
    if (!page)
        return request->address;
    if (!self->owned)
        self->owned = self->host->allocate(self->host, LEAVES, sizeof *self->owned);
    uint64_t **leaf = &self->owned[number / LEAF_PAGES % LEAVES];
    if (!*leaf)
        *leaf = self->host->allocate(self->host, LEAF_PAGES / 64, sizeof **leaf);
    uint64_t *word = &(*leaf)[number % LEAF_PAGES / 64], bit = 1UL << number % 64;
    if (*word & bit || request->writes || *page || memcmp(page, page + 1, LIVESIM_BASE_PAGE_BYTES - 1) != 0)
        *word |= bit;
    return *word & bit ? request->address : request->address % LIVESIM_BASE_PAGE_BYTES;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct pages *self = instance;
    self->host = host;
    self->offset_bits = livesim_bits_for(host->page_bytes);
    self->half_bits = (LIVESIM_ADDRESS_BITS - self->offset_bits + 1) / 2;
    self->number_mask = (1UL << (LIVESIM_ADDRESS_BITS - self->offset_bits)) - 1;
    return true;
}

static const struct livesim_pages_functions functions = {to_physical, to_virtual, alias};

LIVESIM_PLUGIN(PAGES, struct pages, functions, .name = "shuffled",
               .summary = "pages lie scattered over physical memory", .create = create, .self_contained = true,
               .no_hardware = true);
