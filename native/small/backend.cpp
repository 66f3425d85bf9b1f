// Compiled once for each instruction set, with BACKEND as the name of its table.
#include "montgomery.hpp"

namespace small {
namespace {

Row* rows(u64* value) { return reinterpret_cast<Row*>(value); }
const Row* rows(const u64* value) { return reinterpret_cast<const Row*>(value); }

void power(const Group& group, u64* value, int count, const u64* bases, const u64* bits) {
    const Multiplier multiplier(group);
    Row base, factor;
    Words left[VECTORS];
    __builtin_memcpy(left, bases, sizeof left);
    EACH_VECTOR(v) base[v] = Digits::small_integers(left[v]);
    __builtin_memcpy(left, bits, sizeof left);
    multiplier.prepare_to_square(rows(value));
    for (int step = 0; step < count; step++) {
        EACH_VECTOR(v) {
            factor[v] = SignedWords(left[v]) < 0 ? base[v] : Vector{} + 1;
            left[v] <<= 1;
        }
        multiplier.square(rows(value), factor);
    }
}

void multiply(const Group& group, u64* target, const u64* left, const u64* right) {
    Row one;
    EACH_VECTOR(v) one[v] = Vector{} + 1;
    Multiplier(group).multiply(rows(target), rows(left), rows(right), one);
}

void add(const Group& group, u64* target, const u64* addend) {
    Row one;
    EACH_VECTOR(v) one[v] = Vector{} + 1;
    Multiplier(group).add(rows(target), rows(addend), one);
}

}  // namespace

const Backend BACKEND = {LANES * VECTORS, Digits::BALANCED, power, multiply, add};

}  // namespace small
