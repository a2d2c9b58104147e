// Size classes and pages of the pool of samples.
#include "block/pool.h"

#include <string.h>

enum { SMALLEST_CLASS = 5, SMALL_PAGE = 128 * 1024, MOST_SMALL_PAGES = 8 };

static unsigned size_class(size_t count) {
    JK_ASSERT(count > JK_SAMPLE_SLACK);
    const unsigned class = JK_MAX(jk_bit_length(count - JK_SAMPLE_SLACK - 1), SMALLEST_CLASS);
    JK_ASSERT(class < JK_POOL_CLASSES);
    return class;
}

// A pool that grows large moves to huge pages.
static jk_status add_page(jk_pool *pool) {
    const bool is_small = pool->pages.count < MOST_SMALL_PAGES;
    JK_TRY(JK_RESERVE(&pool->pages, 1));
    uint8_t *page = is_small ? jk_allocate_aligned(SMALL_PAGE) : jk_take_huge_page();
    if (!page)
        return JK_NO_MEMORY;
    pool->pages.items[pool->pages.count++] = pool->next = page;
    pool->room = is_small ? SMALL_PAGE : JK_HUGE_PAGE;
    return JK_OK;
}

uint16_t *jk_pool_take(jk_pool *pool, size_t count) {
    const unsigned class = size_class(count);
    void *taken = pool->free[class];
    if (taken) {
        memcpy(&pool->free[class], taken, sizeof taken);
        return taken;
    }
    // The slack also keeps the same row of different blocks out of the same cache set.
    const size_t size = (((size_t)1 << class) + JK_SAMPLE_SLACK) * sizeof(uint16_t);
    if (size > pool->room && add_page(pool) != JK_OK)
        return NULL;
    JK_ASSERT(size <= pool->room && count * sizeof(uint16_t) <= size);
    taken = pool->next;
    pool->next += size;
    pool->room -= size;
    return taken;
}

void jk_pool_return(jk_pool *pool, uint16_t *samples, size_t count) {
    JK_ASSERT(samples);
    void **head = &pool->free[size_class(count)];
    memcpy(samples, head, sizeof *head);
    *head = samples;
}

void jk_pool_free(jk_pool *pool) {
    for (size_t i = 0; i < pool->pages.count; i++)
        (i < MOST_SMALL_PAGES ? free : jk_give_back_huge_page)(pool->pages.items[i]);
    free(pool->pages.items);
}
