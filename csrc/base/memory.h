// Growing lists, arenas that are freed at once, huge pages, and reusable scratch space.
#pragma once

#include <stddef.h>
#include <stdlib.h>

#include "base/status.h"

#define JK_LIST(type)                                                                              \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

typedef JK_LIST(uint8_t) jk_buffer;

// The slow path of JK_RESERVE. On failure the list is unchanged.
jk_status jk_grow(void *items_address, size_t *capacity, size_t needed, size_t item_size);

// Makes room for `extra` more items.
#define JK_RESERVE(list, extra)                                                                    \
    ((list)->count + (extra) <= (list)->capacity                                                   \
         ? JK_OK                                                                                   \
         : jk_grow(&(list)->items, &(list)->capacity, (list)->count + (extra),                     \
                   sizeof *(list)->items))

#define JK_APPEND(list, ...)                                                                       \
    (JK_RESERVE(list, 1) != JK_OK ? JK_NO_MEMORY                                                   \
                                  : ((list)->items[(list)->count++] = (__VA_ARGS__), JK_OK))

jk_status jk_buffer_append(jk_buffer *buffer, const void *bytes, size_t length);

// Many allocations that are all freed together. A zeroed arena is empty.
typedef struct {
    struct jk_arena_page *pages; // newest first
    uint8_t *next;               // the first free byte of the newest page
    size_t room;                 // bytes left in that page
    uint64_t size;               // bytes in all pages
    uint64_t *budget;            // bytes that arenas sharing it may still take; NULL for no limit
    jk_status failure;           // why the last request was refused
} jk_arena;

// Zeroed memory, or NULL.
void *jk_arena_take(jk_arena *arena, uint64_t count, size_t item_size);
void jk_arena_free(jk_arena *arena);

// Points `pointer` at `count` zeroed items, and gives a jk_status.
#define JK_TAKE(arena, pointer, count)                                                             \
    (((pointer) = jk_arena_take(arena, count, sizeof *(pointer))) ? JK_OK : (arena)->failure)

// Aligned for any vector, or NULL. It is for memory that is all used: from this size on it asks for
// huge pages, since page faults would otherwise take a good share of the time.
enum { JK_HUGE_PAGE = 2 * 1024 * 1024 };
void *jk_allocate_aligned(size_t size);

// One huge page that is not cleared, or NULL. The process keeps a few that were given back, for
// any thread's next call, since the system clears each new one and that takes up to a tenth of a
// lossy decode.
void *jk_take_huge_page(void);
void jk_give_back_huge_page(void *page);

typedef struct {
    void *memory;
    size_t size;
} jk_scratch;

// At least `size` bytes aligned for any vector, or NULL. Growing loses the contents.
void *jk_scratch_fit(jk_scratch *scratch, size_t size);
