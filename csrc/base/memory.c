// Growing lists, arenas, huge pages and scratch space.
#define _DEFAULT_SOURCE
#include "base/memory.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

#include "base/arith.h"

// AddressSanitizer sees an arena's page as one block, unless it is told of the gaps.
#ifdef JK_SANITIZED
#include <sanitizer/asan_interface.h>
enum { GUARD_BYTES = 16 };
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
enum { GUARD_BYTES = 0 };
#endif

enum { SMALLEST_PAGE = 1024, LARGEST_SHARED_PAGE = 256 * 1024, VECTOR_ALIGNMENT = 64 };
enum { KEPT_HUGE_PAGES = 8 }; // enough for a slab of two threads

struct jk_arena_page {
    struct jk_arena_page *previous;
    uint64_t contents[];
};

jk_status jk_grow(void *items_address, size_t *capacity, size_t needed, size_t item_size) {
    JK_ASSERT(item_size > 0 && needed > *capacity);
    const size_t wanted = JK_MAX(needed, *capacity + *capacity / 2 + 8);
    if (wanted > SIZE_MAX / item_size)
        return JK_NO_MEMORY;
    void *items;
    memcpy(&items, items_address, sizeof items);
    items = realloc(items, wanted * item_size);
    if (!items)
        return JK_NO_MEMORY;
    memcpy(items_address, &items, sizeof items);
    *capacity = wanted;
    return JK_OK;
}

jk_status jk_buffer_append(jk_buffer *buffer, const void *bytes, size_t length) {
    if (length == 0)
        return JK_OK;
    JK_TRY(JK_RESERVE(buffer, length));
    memcpy(buffer->items + buffer->count, bytes, length);
    buffer->count += length;
    return JK_OK;
}

static jk_status add_page(jk_arena *arena, size_t needed) {
    const size_t usual = (size_t)JK_MIN(JK_MAX(arena->size, SMALLEST_PAGE), LARGEST_SHARED_PAGE);
    const size_t size = JK_MAX(needed, usual);
    if (arena->budget && size > *arena->budget)
        return JK_OVER_LIMIT;
    struct jk_arena_page *page = calloc(1, sizeof *page + size);
    if (!page)
        return JK_NO_MEMORY;
    if (arena->budget)
        *arena->budget -= size;
    ASAN_POISON_MEMORY_REGION(page->contents, size);
    page->previous = arena->pages;
    arena->pages = page;
    arena->next = (uint8_t *)page->contents;
    arena->room = size;
    arena->size += size;
    return JK_OK;
}

void *jk_arena_take(jk_arena *arena, uint64_t count, size_t item_size) {
    if (count > SIZE_MAX / 2 / item_size) {
        arena->failure = JK_OVER_LIMIT;
        return NULL;
    }
    const size_t used = (size_t)count * item_size;
    const size_t size = jk_round_up(JK_MAX(used, 1) + GUARD_BYTES, sizeof(uint64_t));
    if (size > arena->room && (arena->failure = add_page(arena, size)) != JK_OK)
        return NULL;
    JK_ASSERT(size <= arena->room && (uintptr_t)arena->next % sizeof(uint64_t) == 0);
    void *taken = arena->next;
    ASAN_UNPOISON_MEMORY_REGION(taken, used);
    arena->next += size;
    arena->room -= size;
    return taken;
}

void jk_arena_free(jk_arena *arena) {
    while (arena->pages) {
        struct jk_arena_page *previous = arena->pages->previous;
        free(arena->pages);
        arena->pages = previous;
    }
    if (arena->budget)
        *arena->budget += arena->size;
    *arena = (jk_arena){.budget = arena->budget};
}

static void ask_for_huge_pages(void *memory, size_t size) {
#ifdef MADV_HUGEPAGE
    if (memory && size >= JK_HUGE_PAGE)
        madvise(memory, size / JK_HUGE_PAGE * JK_HUGE_PAGE, MADV_HUGEPAGE);
#else
    (void)memory, (void)size;
#endif
}

void *jk_allocate_aligned(size_t size) {
    const size_t alignment = size < JK_HUGE_PAGE ? VECTOR_ALIGNMENT : JK_HUGE_PAGE;
    void *memory = aligned_alloc(alignment, jk_round_up(JK_MAX(size, 1), alignment));
    ask_for_huge_pages(memory, size);
    return memory;
}

#ifdef JK_SANITIZED // which must see every page come and go
void *jk_take_huge_page(void) {
    return jk_allocate_aligned(JK_HUGE_PAGE);
}

void jk_give_back_huge_page(void *page) {
    free(page);
}
#else
// There is no lock, so a fork cannot leave one held.
static _Atomic(void *) kept_pages[KEPT_HUGE_PAGES];

// Pages are mapped, since one that is kept in malloc's heap would pin all the memory below it.
void *jk_take_huge_page(void) {
    for (int i = 0; i < KEPT_HUGE_PAGES; i++) {
        void *kept = atomic_exchange(&kept_pages[i], NULL);
        if (kept)
            return kept;
    }
    uint8_t *two =
        mmap(NULL, 2 * JK_HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (two == MAP_FAILED)
        return NULL;
    // Mappings are placed downwards. Keeping the top lets this page merge with the last one's map.
    const size_t lead = JK_HUGE_PAGE - (uintptr_t)two % JK_HUGE_PAGE;
    munmap(two, lead);
    if (lead < JK_HUGE_PAGE)
        munmap(two + lead + JK_HUGE_PAGE, JK_HUGE_PAGE - lead);
    ask_for_huge_pages(two + lead, JK_HUGE_PAGE);
    return two + lead;
}

void jk_give_back_huge_page(void *page) {
    for (int i = 0; i < KEPT_HUGE_PAGES && page; i++)
        page = atomic_exchange(&kept_pages[i], page);
    if (page)
        munmap(page, JK_HUGE_PAGE);
}
#endif

void *jk_scratch_fit(jk_scratch *scratch, size_t size) {
    if (size > scratch->size || !scratch->memory) {
        free(scratch->memory);
        scratch->size = jk_round_up(JK_MAX(size, 1), VECTOR_ALIGNMENT);
        scratch->memory = aligned_alloc(VECTOR_ALIGNMENT, scratch->size);
    }
    return scratch->memory;
}
