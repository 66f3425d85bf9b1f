#include "rings.hpp"

namespace BACKEND {
namespace {

template <int ROWS>
using Lanes = LaneColumns<RightAngleRows<ROWS>>;
using Strips = StripColumns<RightAngleRows<LANES>>;
using CyclicStrips = StripColumns<CyclicRows<LANES>>;

template <class Columns>
using UnevenRing = WeightedRing<Columns, UnevenWeights<Columns::REAL_ROWS>>;

}  // namespace

std::unique_ptr<Ring> make_padded_ring(int rows, const PaddedShape& shape) {
    switch (rows) {
        case 0: return std::make_unique<PaddedRing<Strips>>(shape);
        case 3: return std::make_unique<PaddedRing<Lanes<3>>>(shape);
        case 4: return std::make_unique<PaddedRing<Lanes<4>>>(shape);
        case 8: return std::make_unique<PaddedRing<Lanes<8>>>(shape);
    }
    throw std::invalid_argument("a column must have 3, 4 or 8 rows");
}

std::unique_ptr<Ring> make_general_ring(int rows, const GeneralShape& shape) {
    if (rows == 0) return std::make_unique<GeneralRing<Strips>>(shape);
    require(rows == 4, "a column must have 4 rows");
    return std::make_unique<GeneralRing<Lanes<4>>>(shape);
}

std::unique_ptr<Ring> make_weighted_ring(const WeightedShape& shape) {
    const auto within = [](double value, double limit) { return 1 <= value && value < limit; };
    require(within(shape.k, 0x1p25) && shape.base > 1 && within(shape.n, 0x1p30) && within(std::fabs(shape.c), 0x1p25),
            "k, b, n or c is out of range");
    if (shape.c < 0) return std::make_unique<UnevenRing<CyclicStrips>>(shape);
    const bool is_even = shape.k == 1 && shape.c == 1 && shape.n % (2 * LANES * LANES * length_of(shape.radices)) == 0;
    if (is_even) return std::make_unique<WeightedRing<Strips, NoWeights>>(shape);
    return std::make_unique<UnevenRing<Strips>>(shape);
}

std::unique_ptr<Ring> make_split_ring(const SplitShape& shape) {
    require(0 < shape.low_bits && shape.low_bits < 27, "the low part of a digit is out of range");
    return std::make_unique<SplitRing<Strips>>(shape);
}

std::unique_ptr<Ring> make_trinomial_ring(const TrinomialShape& shape) {
    const auto is_small = [](int64_t value) { return -(1 << 20) < value && value < 1 << 20; };
    require(is_small(shape.a) && is_small(shape.c) && shape.c < 0 && 0 < shape.n && shape.n < 1 << 30,
            "n, a or c is out of range");
    return std::make_unique<TrinomialRing<CyclicStrips, StripColumns<NegacyclicRows<LANES>>>>(shape);
}

}  // namespace BACKEND
