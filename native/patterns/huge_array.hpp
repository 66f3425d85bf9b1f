// Memory that is read at random: on huge pages where the system has them, which spares the TLB.
#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <new>

namespace patterns {

// Its items start with no value.
template <class T>
class HugeArray {
 public:
  explicit HugeArray(std::size_t count) {
    constexpr std::size_t huge_page = 2 << 20;
    const std::size_t alignment = count * sizeof(T) >= huge_page / 8 ? huge_page : 64;
    const std::size_t bytes = (count * sizeof(T) / alignment + 1) * alignment;
    items_.reset(static_cast<T*>(std::aligned_alloc(alignment, bytes)));
    if (!items_) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == huge_page) madvise(items_.get(), bytes, MADV_HUGEPAGE);
#endif
  }

  T* data() const { return items_.get(); }
  T& operator[](std::size_t i) const { return items_.get()[i]; }

 private:
  struct Free {
    void operator()(T* items) const { std::free(items); }
  };
  std::unique_ptr<T, Free> items_;
};

}  // namespace patterns
