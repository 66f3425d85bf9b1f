#include "integers.hpp"

#include <algorithm>
#include <bit>

namespace small {
namespace {

void shift_left(std::vector<u64>& result, size_t size, Integer x, int shift) {
    result.assign(size, 0);
    u64 last = 0;
    for (size_t to = shift / 64, from = 0; to < size; to++, from++) {
        const u64 word = from < x.size() ? x[from] : 0;
        result[to] = u64((u128(word) << 64 | last) << shift % 64 >> 64);
        last = word;
    }
}

}  // namespace

int bit_length(Integer x) {
    for (size_t size = x.size(); size > 0; size--)
        if (x[size - 1]) return int(64 * (size - 1) + std::bit_width(x[size - 1]));
    return 0;
}

void multiply_add(std::span<u64> result, u64 k, Integer scale, Integer offset) {
    u128 sum = 0;
    for (size_t i = 0; i < result.size(); i++) {
        sum = u128(k) * scale[i] + offset[i] + u64(sum >> 64);
        result[i] = u64(sum);
    }
}

void add_to(std::span<u64> sum, Integer addend) {
    u128 carry = 0;
    for (size_t i = 0; i < sum.size(); i++) {
        carry = u128(sum[i]) + (i < addend.size() ? addend[i] : 0) + u64(carry >> 64);
        sum[i] = u64(carry);
    }
}

u64 negated_inverse(u64 odd) {
    // Right to three bits, and each step of Newton's doubles that.
    u64 inverse = odd;
    for (int step = 0; step < 5; step++) inverse *= 2 - odd * inverse;
    return -inverse;
}

// Long division. With the divisor's top bit set, a quotient word guessed from the top words is at most 2 over.
Integer Divider::shifted_remainder(Integer x, int shift, Integer n) {
    const int bits = bit_length(n), gap = -bits & 63;
    const size_t size = (bits + gap) / 64;
    shift_left(divisor_, size, n, gap);
    shift_left(rest_, std::max<size_t>(size, (bit_length(x) + shift + gap) / 64 + 1) + 1, x, shift + gap);
    for (size_t top = rest_.size() - 1; top >= size; top--) {
        const std::span<u64> part(&rest_[top - size], size + 1);
        const u128 guess = (u128(part[size]) << 64 | part[size - 1]) / divisor_[size - 1];
        const u64 quotient = guess >> 64 ? ~u64{0} : u64(guess);
        if (!quotient) continue;
        u64 borrow = 0;
        for (size_t i = 0; i < size; i++) {
            const u128 product = u128(quotient) * divisor_[i] + borrow;
            borrow = u64(product >> 64) + (part[i] < u64(product));
            part[i] -= u64(product);
        }
        part[size] -= borrow;
        while (part[size]) add_to(part, divisor_);
    }
    for (size_t i = 0; i < size; i++) rest_[i] = bits_at(rest_, 64 * i + gap);
    return {rest_.data(), size};
}

}  // namespace small
