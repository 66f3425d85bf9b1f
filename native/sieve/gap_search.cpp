#include "gap_search.hpp"

#include <cstring>
#include <utility>

namespace sieve {
namespace {

constexpr double CYCLES_A_PRIME = 30, CYCLES_A_LIMB = 1;

// Most points are of a k or an offset that has no bit, and each of the others misses the cache. So they are
// gathered first, and filtered and struck in loops that have no branch.
class Striker {
  public:
    explicit Striker(const Intervals& intervals) : intervals_(intervals) {}

    void strike(const Lattice& lattice) {
        const auto length = [](const Axis& axis) { return axis.high - axis.low; };
        const bool inner = length(lattice.axes[1]) > length(lattice.axes[0]);
        const Axis along = lattice.axes[inner], across = lattice.axes[!inner];
        for (i64 line = across.low; line <= across.high; line++) {
            // The terms may wrap around, but their sums are near the box.
            u64 x = u64(line) * across.x + u64(along.low) * along.x;
            u64 y = u64(line) * across.y + u64(along.low) * along.y + lattice.origin;
            for (u64 left = length(along) + 1; left;) {
                const u64 run = std::min<u64>(left, HELD);
                gather(x, y, along, run);
                x += run * along.x, y += run * along.y, left -= run;
                if (count_ >= HELD) flush();
            }
        }
    }

    __attribute__((noinline)) void flush() {
        const std::int32_t *rows = intervals_.rows.data(), *bits = intervals_.bits.data();
        const u64 row_bits = 8 * intervals_.row_bytes;
        size_t count = 0;
        for (size_t i = 0, end = count_; i < end; i++) {
            const i64 row = rows[points_[i] >> 32], bit = bits[u32(points_[i])];
            points_[count] = row * row_bits + bit;
            count += (row | bit) >= 0;
        }
        u8* const bitmap = intervals_.bitmap;
        for (size_t i = 0; i < count; i++) bitmap[points_[i] / 8] &= u8(~(1u << points_[i] % 8));
        count_ = 0;
    }

  private:
    // Inlined, these loops run short of registers.
    __attribute__((noinline)) void gather(u64 x, u64 y, const Axis& along, u64 run) {
        const u64 width = intervals_.rows.size(), height = intervals_.bits.size(), dx = along.x, dy = along.y;
        u64* point = points_ + count_;
        for (; run; run--, x += dx, y += dy) {
            *point = x << 32 | y;
            point += ((x - width) & ~x & (y - height) & ~y) >> 63;
        }
        count_ = point - points_;
    }

    static constexpr size_t HELD = 1024;
    const Intervals& intervals_;
    u64 points_[2 * HELD + 1];
    size_t count_ = 0;
};

// The lines y = origin + x*slope of a batch of primes. A prime of the multiplier has the slope 0. A prime of the
// step alone strikes alike around every centre, and has the slope p.
struct Lines {
    Residues origin, slope;

    void find(const Backend& backend, const Intervals& intervals, Moduli moduli) {
        reduce(backend, moduli, intervals.multiplier, multiplier_.at);
        backend.reduce(moduli, &intervals.k_first, 1, origin.at);
        backend.reduce(moduli, &intervals.k_step, 1, slope.at);
        backend.reduce(moduli, &intervals.reach, 1, shift_.at);
        backend.multiply(moduli, multiplier_.at, origin.at);
        backend.multiply(moduli, multiplier_.at, slope.at);
        const u64 halvings = intervals.offset_step - 1;
        for (size_t i = 0; i < padded(moduli); i++) {
            const u64 p = moduli.p[i];
            const auto in_places = [&](u64 plus, u64 minus) {
                const u64 difference = plus - minus + (p & -u64(plus < minus));
                return (difference + (p & -(difference & halvings))) >> halvings;
            };
            origin.at[i] = in_places(shift_.at[i], origin.at[i]), slope.at[i] = in_places(0, slope.at[i]);
            if (!slope.at[i] && multiplier_.at[i]) [[unlikely]]
                slope.at[i] = p;
        }
    }

  private:
    Residues multiplier_, shift_;
};

// The lines of the small primes, solved for x.
class Columns {
  public:
    Columns(const Backend& backend, const Intervals& intervals, u32 low, u32 high) : backend_(backend) {
        const std::vector<u32> primes = primes_up_to(high);
        Lines lines;
        Residues p, exponents, inverses;
        for (size_t first = std::ranges::upper_bound(primes, low) - primes.begin(); first < primes.size();
             first += BATCH) {
            for (size_t i = 0; i < BATCH; i++) {
                p.at[i] = primes[std::min(first + i, primes.size() - 1)], exponents.at[i] = p.at[i] - 2;
            }
            const Moduli moduli{p.at, std::min(BATCH, primes.size() - first), high};
            lines.find(backend, intervals, moduli);
            for (size_t i = 0; i < padded(moduli); i++) inverses.at[i] = (p.at[i] - lines.slope.at[i]) % p.at[i];
            backend.raise(moduli, exponents.at, inverses.at);
            backend.multiply(moduli, inverses.at, lines.origin.at);
            for (size_t i = 0; i < moduli.count; i++) {
                if (lines.slope.at[i] == p.at[i]) strike_intervals(backend, intervals, p.at[i] - 1, p.at[i]);
                if (!inverses.at[i]) continue;
                q_.push_back(u32(p.at[i]));
                origin_.push_back(u32(lines.origin.at[i])), slope_.push_back(u32(inverses.at[i]));
            }
        }
        // The last prime is repeated to fill its group, which does no harm.
        next_.resize((q_.size() + STRIKE_GROUP - 1) / STRIKE_GROUP * STRIKE_GROUP);
        for (auto* array : {&q_, &origin_, &slope_}) array->resize(next_.size(), array->empty() ? 0 : array->back());
    }

    // Sets bit t for each struck centre start + t at this place.
    void strike(u64 place, u64 start, u32 length, u64* column) {
        for (size_t first = 0; first < q_.size(); first += AT_ONCE) {
            const size_t count = std::min(AT_ONCE, q_.size() - first);
            backend_.first_strikes({&q_[first], &origin_[first], &slope_[first], count}, place, start, next_.data());
            backend_.strike(&q_[first], next_.data(), count, reinterpret_cast<u8*>(column), 0, length);
        }
    }

  private:
    static constexpr size_t AT_ONCE = 64 * STRIKE_GROUP;
    const Backend& backend_;
    std::vector<u32> q_, origin_, slope_, next_;
};

// Bit j of word i becomes bit i of word j.
void transpose(u64 (&words)[64]) {
    u64 mask = ~u64{0} >> 32;
#pragma GCC unroll 6
    for (int half = 32; half; half /= 2, mask ^= mask << half) {
        for (int block = 0; block < 64; block += 2 * half) {
            for (int i = block; i < block + half; i++) {
                const u64 differing = (words[i] >> half ^ words[i + half]) & mask;
                words[i] ^= differing << half, words[i + half] ^= differing;
            }
        }
    }
}

}  // namespace

void strike_intervals(const Backend& backend, const Intervals& intervals, u64 low, u64 high) {
    const Box box{intervals.rows.size(), intervals.bits.size()};
    const double points = double(box.width) * double(box.height) / double(low + 1);
    const double cycles = CYCLES_A_PRIME + CYCLES_A_LIMB * double(intervals.multiplier.limbs.size()) + 10 * points;
    Striker striker(intervals);
    Lines lines;
    std::vector<Lattice> lattices(BATCH);
    NearPrimes::for_cost(low, high, 2, cycles).each_batch(backend, [&](Moduli moduli) {
        lines.find(backend, intervals, moduli);
        const size_t count = backend.reduce_lattices(moduli, lines.origin.at, lines.slope.at, box, lattices.data());
        for (size_t i = 0; i < count; i++) striker.strike(lattices[i]);
    });
    striker.flush();
}

void strike_by_offsets(const Backend& backend, const Intervals& intervals, u32 low, u32 high, size_t first_word,
                       size_t end_word) {
    std::vector<i64> places(8 * intervals.row_bytes, -1);
    for (size_t y = 0; y < intervals.bits.size(); y++) {
        if (intervals.bits[y] >= 0) places[intervals.bits[y]] = y;
    }
    Columns columns(backend, intervals, low, high);
    const size_t width = intervals.rows.size();
    const size_t pitch = (std::min<size_t>(width, BLOCK_BITS) + 511) / 512 * 8 | 8;  // an odd count of cache lines
    std::vector<u64> struck(64 * pitch);
    for (size_t word = first_word; word < end_word; word++) {
        for (size_t start = 0; start < width; start += BLOCK_BITS) {
            const u32 length = u32(std::min<size_t>(BLOCK_BITS, width - start));
            for (size_t bit = 0; bit < 64; bit++) {
                if (const i64 place = places[64 * word + bit]; place >= 0) {
                    columns.strike(place, start, length, &struck[bit * pitch]);
                }
            }
            for (size_t first = 0; first < length; first += 64) {
                u64 square[64];
                for (size_t bit = 0; bit < 64; bit++) square[bit] = std::exchange(struck[bit * pitch + first / 64], 0);
                transpose(square);
                for (size_t x = first; x < std::min<size_t>(length, first + 64); x++) {
                    if (const i64 row = intervals.rows[start + x]; row >= 0) {
                        u8* const at = intervals.bitmap + row * intervals.row_bytes + 8 * word;
                        u64 left;
                        std::memcpy(&left, at, 8);
                        left &= ~square[x - first];
                        std::memcpy(at, &left, 8);
                    }
                }
            }
        }
    }
}

}  // namespace sieve
