/* Where a program's pages lie in physical memory. All cores share one instance. */
#ifndef LIVESIM_PAGES_H
#define LIVESIM_PAGES_H

#include <livesim/memory.h>

enum { LIVESIM_BASE_PAGE_BYTES = 4096 };

struct livesim_pages_functions {
    /* Each undoes the other, and keeps the offset within a page of `host->page_bytes`. A sample knows nothing of the
     * pages that were touched before it, so the answer must follow from the address alone. */
    uint64_t (*to_physical)(void *instance, uint64_t address);
    uint64_t (*to_virtual)(void *instance, uint64_t address);
    /* Optional, and called only under --zero-page: the virtual address that a load or a store really goes to. `page` is
     * what the program has in that base page, or NULL. */
    uint64_t (*alias)(void *instance, const struct livesim_request *request, const uint8_t *page);
};

#endif
