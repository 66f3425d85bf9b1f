// Montgomery's product (x*y + q*N)/R by the schoolbook, two columns at a time.
//
// Each of the lower columns yields the digit of q that cancels it, and each upper one a digit of the result.
// No later column reads that digit of x or y, so the result may take their place.
#pragma once

#ifdef INTEGER_DIGITS
#include "integer_digits.hpp"
#else
#include "double_digits.hpp"
#endif

namespace small {
namespace {

using Row = Vector[VECTORS];
using Column = Sum[VECTORS];

ALWAYS_INLINE void add_products(Column& column, const Row& a, const Row& b) {
    EACH_VECTOR(v) add_product(column[v], a[v], b[v]);
}

// As a rises to its end and b falls, adds a[0]*b[0] to the even column and a[0]*b[1] to the odd one.
ALWAYS_INLINE void add_run(Column& even, Column& odd, const Row* a, const Row* end, const Row* b) {
    for (; a < end; a++, b--) {
        // Hides that b[1] was the last b[0]: no register is free to keep it in.
        asm("" : "+r"(b));
        EACH_VECTOR(v) {
            add_product(even[v], a[0][v], b[0][v]);
            add_product(odd[v], a[0][v], b[1][v]);
        }
    }
}

class Multiplier {
public:
    explicit Multiplier(const Group& group)
        : digits_(group.layout),
          layout_(group.layout),
          size_(group.layout.digits),
          modulus_(reinterpret_cast<const Row*>(group.modulus)),
          quotient_(reinterpret_cast<Row*>(group.scratch)),
          twice_(quotient_ + size_) {}

    // Must come before the first of a run of squarings.
    void prepare_to_square(const Row* x) const {
        if constexpr (Digits::KEEPS_TWICE)
            for (long i = 0; i < size_; i++) EACH_VECTOR(v) twice_[i][v] = x[i][v] + x[i][v];
    }

    ALWAYS_INLINE void square(Row* x, const Row& factor) const {
        const Row* y = Digits::KEEPS_TWICE ? twice_ : x;
        reduce(x, factor, [&](Column& even, Column& odd, long c) __attribute__((always_inline)) {
            const long middle = c / 2, first = c + 2 - size_;
            if (first <= 0) {
                add_run(even, odd, x, x + middle, y + c);
            } else if (first <= middle) {
                add_products(even, x[first - 1], y[size_ - 1]);
                add_run(even, odd, x + first, x + middle, y + size_ - 2);
            }
            if (first <= middle) add_products(odd, x[middle], y[middle + 1]);
            if constexpr (!Digits::KEEPS_TWICE) EACH_VECTOR(v) {
                even[v] = {even[v].high + even[v].high, even[v].low + even[v].low};
                odd[v] = {odd[v].high + odd[v].high, odd[v].low + odd[v].low};
            }
            add_products(even, x[middle], x[middle]);
        });
    }

    ALWAYS_INLINE void multiply(Row* target, const Row* x, const Row* y, const Row& factor) const {
        reduce(target, factor, [&](Column& even, Column& odd, long c) __attribute__((always_inline)) {
            add_band(even, odd, c, x, y, 0, size_);
            if (c + 1 < size_) add_products(odd, x[c + 1], y[0]);
        });
    }

    void add(Row* target, const Row* addend, const Row& one) const {
        Row carry = {};
        for (long i = 0; i < size_; i++)
            EACH_VECTOR(v) target[i][v] = digits_.scale(target[i][v] + addend[i][v], one[v], carry[v]);
    }

private:
    // Columns c and c+1 of a*b, where b is zero outside [start, end); but for the term a[c+1-start]*b[start].
    ALWAYS_INLINE void add_band(Column& even, Column& odd, long c, const Row* a, const Row* b, long start,
                                long end) const {
        long first = c + 2 - end;
        const long stop = c + 1 - start < size_ ? c + 1 - start : size_;
        if (first <= 0) first = 0;
        else if (first <= size_) add_products(even, a[first - 1], b[end - 1]);
        if (first < stop) add_run(even, odd, a + first, a + stop, b + (c - first));
    }

    template <class AddColumns>
    ALWAYS_INLINE void reduce(Row* target, const Row& factor, AddColumns add_columns) const {
        Row pending = {}, carry = {};
        const auto finish = [&](const Column& sums, long c) __attribute__((always_inline)) {
            if (c >= size_) {
                EACH_VECTOR(v) {
                    const Vector digit = digits_.scale(digits_.total(sums[v], pending[v]), factor[v], carry[v]);
                    target[c - size_][v] = digit;
                    if constexpr (Digits::KEEPS_TWICE) twice_[c - size_][v] = digit + digit;
                }
            } else if (layout_.ends_in_minus_one) {
                EACH_VECTOR(v) quotient_[c][v] = digits_.split(digits_.total(sums[v], pending[v]), pending[v]);
            } else {
                EACH_VECTOR(v) {
                    const Vector column = digits_.total(sums[v], pending[v]);
                    quotient_[c][v] = digits_.cancel(column, pending[v], modulus_[0][v], modulus_[size_][v]);
                }
            }
        };
        const long start = layout_.band_start, end = layout_.band_end;
        for (long c = 0; c < 2 * size_; c += 2) {
            Column even, odd;
            EACH_VECTOR(v) even[v] = odd[v] = digits_.empty();
            add_columns(even, odd, c);
            add_band(even, odd, c, quotient_, modulus_, start, end);
            finish(even, c);
            // This digit of q may be the one that has just been found.
            if (const long i = c + 1 - start; 0 <= i && i < size_) add_products(odd, quotient_[i], modulus_[start]);
            finish(odd, c + 1);
        }
    }

    const Digits digits_;
    const Layout layout_;
    const long size_;
    const Row* const modulus_;
    Row* const quotient_;
    Row* const twice_;
};

}  // namespace
}  // namespace small
