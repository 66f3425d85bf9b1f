// Large arrays go on huge pages where the system has them. That spares the TLB, and spreads an array evenly
// over the sets of the caches.
#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <new>
#include <vector>

namespace huge_pages {

// The memory is to be given back with std::free.
static inline void* allocate(std::size_t least_bytes) {
    constexpr std::size_t huge_page = 2 << 20;
    const std::size_t alignment = least_bytes >= huge_page / 8 ? huge_page : 128;
    const std::size_t bytes = (least_bytes / alignment + 1) * alignment;
    void* const memory = std::aligned_alloc(alignment, bytes);
    if (!memory) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == huge_page) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

template <class T>
struct Allocator {
    using value_type = T;

    Allocator() = default;
    template <class Other>
    Allocator(const Allocator<Other>&) {}

    T* allocate(std::size_t count) { return static_cast<T*>(huge_pages::allocate(count * sizeof(T))); }
    void deallocate(T* items, std::size_t) { std::free(items); }
    bool operator==(const Allocator&) const = default;
};

template <class T>
using Vector = std::vector<T, Allocator<T>>;

}  // namespace huge_pages
