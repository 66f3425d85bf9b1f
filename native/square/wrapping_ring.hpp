// The passes over the columns of a convolution that wraps around, under any of the layouts in weights.hpp.
#pragma once

#include "columns.hpp"
#include "ring.hpp"
#include "weights.hpp"

namespace PRIMEHUNT_ISA {

template <class Columns>
class WrappingRing : public TransformRing<Columns, Columns::REAL_ROWS> {
protected:
    static constexpr int ROWS = Columns::REAL_ROWS;
    using Base = TransformRing<Columns, ROWS>;
    using Base::blocks_, Base::columns_, Base::seen_, Base::step_;

    WrappingRing(const std::vector<int>& radices, Places places, size_t sets, size_t head)
        : Base({radices, Columns::angles()}, places, sets), head_(head) {
        require(0 < head && head <= columns_, "the transform is too short");
    }

    template <class At>
    ALWAYS_INLINE void forward_column(const At& weights, const Vec* digits, Complex* points, size_t stride) const {
        Vec rows[ROWS];
        UNROLL for (int row = 0; row < ROWS; row++) rows[row] = weights.weighted(row, digits[row]);
        step_.forward(rows, points, stride);
    }

    template <class Weights>
    __attribute__((noinline)) void forward_columns(const Weights& weights, const Vec* digits, Complex* blocks,
                                                   size_t first, size_t end) const {
        const size_t stride = blocks_.stride();
        for (size_t column = first; column < end; column++) {
            forward_column(weights.at(column), digits + column * ROWS, blocks + column, stride);
        }
    }

    // Carries the product in `blocks`. With `again`, the digits of all but the first `head_` and the last
    // `tail` columns go to `onward(column, weights, digits, stride)` instead of the register. `wrap` turns
    // the carry that leaves the top into what it is worth at digit 0.
    template <Care CARE, class Weights, class Onward, class Wrap>
    __attribute__((noinline)) void carry(const Weights& weights, const Complex* blocks, const Ending& ending,
                                         size_t tail, Onward onward, Wrap wrap) {
        Carries<ROWS, CARE> carries(ending);
        Vec* const digits = ending.digits;
        const size_t stride = blocks_.stride(), columns = columns_;
        const size_t first_fused = ending.again ? head_ : columns, end_fused = columns - tail;
        // In a plain negacyclic pass, looking up uneven weights twice costs more than a run gains.
        constexpr bool ONE_BY_ONE = CARE == PLAIN && ROWS % 2 == 0 && std::is_same_v<Weights, UnevenWeights<ROWS>>;
        constexpr size_t RUN = ONE_BY_ONE ? 1 : Columns::RUN;
        Vec held[RUN][ROWS];
        for (size_t first = 0; first < columns; first += RUN) {
            const size_t count = std::min(RUN, columns - first);
            for (size_t i = 0; i < count; i++) step_.inverse(blocks + first + i, stride, held[i]);
            for (size_t i = 0; i < count; i++) {
                const auto& at = weights.at(first + i);
                UNROLL for (int row = 0; row < ROWS; row++) {
                    held[i][row] = carries.digit(first + i, row, at.base(row), held[i][row], at.scale(row));
                }
            }
            for (size_t i = 0, column = first; i < count; i++, column++) {
                if (first_fused <= column && column < end_fused) {
                    onward(column, weights.at(column), held[i], stride);
                } else {
                    UNROLL for (int row = 0; row < ROWS; row++) digits[column * ROWS + row] = held[i][row];
                }
            }
        }
        Vec last[ROWS];
        carries.close(last, seen_);
        const auto base_at = [&](size_t column, int row) { return weights.at(column).base(row); };
        absorb<Columns>(last, wrap(last[ROWS - 1] - BIAS) + BIAS, digits, ROWS, head_, base_at);
    }

    const size_t head_;  // how many columns a segment's last carry reaches
};

}  // namespace PRIMEHUNT_ISA
