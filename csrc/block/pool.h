// Memory for the samples of code-blocks. Sizes are rounded up to a power of two, the size class,
// and what is returned is used again for the same class. A pool is for one thread at a time.
#pragma once

#include "block/job.h"

enum { JK_POOL_CLASSES = 16 };

typedef struct {
    void *free[JK_POOL_CLASSES]; // by class: a list linked through the returned memory
    JK_LIST(void *) pages;
    uint8_t *next; // the first unused byte of the newest page
    size_t room;   // bytes left in that page
} jk_pool;

// `count` is in words and includes JK_SAMPLE_SLACK, as jk_sample_count's does. The memory is not
// cleared. Returns NULL if memory runs out.
uint16_t *jk_pool_take(jk_pool *pool, size_t count);
void jk_pool_return(jk_pool *pool, uint16_t *samples, size_t count);
void jk_pool_free(jk_pool *pool);
