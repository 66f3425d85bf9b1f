// Products modulo N = x^2 + a*x + c, where x = b^n, a is small, and c is small and negative, with no padding.
//
// A residue is U + V*x, and each half has W digits. The polynomial has a positive and a negative real root r.
// Putting r for x turns a product into a convolution of W digits that wraps around at r, which the weights of
// weights.hpp make cyclic or negacyclic. The two convolutions give U + V*r at both roots, and so U and V.
// R is 1.
#pragma once

#include "columns.hpp"
#include "ring.hpp"
#include "weights.hpp"

namespace BACKEND {

struct TrinomialShape {
    std::vector<int> radices;
    int64_t base, n, a, c;
    size_t head;
};

// Works modulo x^L + 1 on the same odd number of rows as CyclicRows, which it becomes when every other row
// changes its sign.
template <int R>
class NegacyclicRows {
  public:
    static constexpr int BLOCKS = R, REAL_ROWS = CyclicRows<R>::REAL_ROWS;
    static constexpr Precise SCALE = CyclicRows<R>::SCALE;

    static Turns angle(int block) {
        Turns angle = CyclicRows<R>::angle(block);
        for (Precise& turns : angle) turns = turns - 0.5;
        return angle;
    }

    ALWAYS_INLINE void forward(const Vec (&rows)[REAL_ROWS], Complex (&x)[R]) const {
        Vec turned[REAL_ROWS];
        UNROLL for (int row = 0; row < REAL_ROWS; row++) turned[row] = row % 2 ? -rows[row] : rows[row];
        CyclicRows<R>().forward(turned, x);
    }

    ALWAYS_INLINE void inverse(Complex (&x)[R], Vec (&rows)[REAL_ROWS]) const {
        CyclicRows<R>().inverse(x, rows);
        UNROLL for (int row = 1; row < REAL_ROWS; row += 2) rows[row] = -rows[row];
    }
};

// A column holds the rows of U and then those of V. The first set of blocks is for the positive root.
template <class Cyclic, class Negacyclic>
class TrinomialRing final : public TransformRing<Cyclic, 2 * Cyclic::REAL_ROWS> {
    static constexpr int HALF = Cyclic::REAL_ROWS, ROWS = 2 * HALF;
    static constexpr size_t RUN = 8;
    using Base = TransformRing<Cyclic, ROWS>;
    using Base::blocks_, Base::columns_, Base::head_, Base::places_, Base::spans_, Base::step_, Base::team_;

  public:
    explicit TrinomialRing(const TrinomialShape& shape)
        : Base({shape.radices, Cyclic::angles()},
               {shape.base, shape.n, int64_t(HALF * LANES * length_of(shape.radices))}, shape.head, 2),
          negacyclic_blocks_(shape.radices, Negacyclic::angles()),
          a_(double(shape.a)),
          c_(double(shape.c)),
          positive_(root(+1)),
          negative_(root(-1)),
          cyclic_weights_(places_, this->scale() / (positive_ - negative_), columns_, 1, shape.n, positive_),
          negacyclic_weights_(places_, this->scale() / (positive_ - negative_), columns_, 1, shape.n, -negative_) {}

  private:
    Precise root(int sign) const {
        const double discriminant = a_ * a_ - 4 * c_, guess = std::sqrt(discriminant);
        return ((Precise(discriminant) / guess + guess) * (0.5 * sign) - a_) * 0.5;
    }

    void multiply_blocks(Product product, Complex* blocks, const Complex* spectrum) const override {
        const size_t second = blocks_.points();
        blocks_.multiply({product, blocks, spectrum}, *team_);
        negacyclic_blocks_.multiply({product, blocks + second, spectrum + second}, *team_);
    }

    void forward(const Vec* digits, Complex* blocks) const override {
        this->share_columns([&](Span span) { forward_columns(digits + span.first * ROWS, blocks, span); });
    }

    // What leaves the top is a multiple of x^2, which is -a*x - c.
    void finish(Complex* blocks, const Ending& ending) override {
        const Vec leaving = this->carry_spans([&](Span span, Outlet<ROWS>& outlet) {
            with_care(ending, [&]<Care CARE> { carry_span<CARE>(blocks, ending, span, outlet); });
            if (span.end < columns_) return;
            outlet.carries[HALF - 1][LANES - 1] -= a_ * (outlet.carries[ROWS - 1][LANES - 1] - BIAS);
        });
        const auto base_at = [&](size_t column, int row) { return cyclic_weights_.at(column).base(row % HALF); };
        this->join_spans(-c_ * leaving, ending.digits, ROWS, base_at);
        if (!ending.again) return;
        for (const Span& span : spans_) forward_columns(ending.digits + span.first * ROWS, blocks, this->head_of(span));
    }

    // `digits` begins with the span's first column.
    __attribute__((noinline)) void forward_columns(const Vec* digits, Complex* blocks, Span span) const {
        forward_at(double(positive_), cyclic_weights_, step_, digits, blocks, span);
        forward_at(double(negative_), negacyclic_weights_, negacyclic_step_, digits, blocks + blocks_.points(), span);
    }

    template <class Step>
    ALWAYS_INLINE void forward_at(double root, const UnevenWeights<HALF>& weights, const Step& step, const Vec* digits,
                                  Complex* blocks, Span span) const {
        const size_t stride = blocks_.stride();
        for (size_t column = span.first; column < span.end; column++, digits += ROWS) {
            const auto at = weights.at(column);
            Vec rows[HALF];
            UNROLL for (int row = 0; row < HALF; row++) {
                rows[row] = at.weighted(row, digits[row] + root * digits[HALF + row]);
            }
            step.forward(rows, blocks + column, stride);
        }
    }

    // Gives U + V*r at each root, over the difference of the roots.
    template <class Step>
    __attribute__((noinline)) void inverse_at(const UnevenWeights<HALF>& weights, const Step& step,
                                              const Complex* blocks, Span span, Vec (*rows)[HALF]) const {
        const size_t stride = blocks_.stride();
        for (size_t column = span.first; column < span.end; column++, rows++) {
            const auto at = weights.at(column);
            Vec raw[HALF];
            step.inverse(blocks + column, stride, raw);
            UNROLL for (int row = 0; row < HALF; row++)(*rows)[row] = raw[row] * at.scale(row);
        }
    }

    template <Care CARE>
    __attribute__((noinline)) void carry_span(Complex* blocks, const Ending& ending, Span span,
                                              Outlet<ROWS>& outlet) const {
        Carries<ROWS, CARE> carries(ending);
        const size_t first_fused = ending.again ? span.first + head_ : span.end;
        const double positive = double(positive_), negative = double(negative_);
        const Vec one = broadcast(1);
        Vec at_positive[RUN][HALF], at_negative[RUN][HALF], held[RUN * ROWS];
        for (size_t first = span.first, count; first < span.end; first += count) {
            const bool is_fused = first >= first_fused;
            count = std::min(RUN, (is_fused ? span.end : first_fused) - first);
            const Span run{first, first + count};
            inverse_at(cyclic_weights_, step_, blocks, run, at_positive);
            inverse_at(negacyclic_weights_, negacyclic_step_, blocks + blocks_.points(), run, at_negative);
            Vec* const digits = is_fused ? held : ending.digits + first * ROWS;
            for (size_t i = 0; i < count; i++) {
                const auto at = cyclic_weights_.at(first + i);
                UNROLL for (int row = 0; row < HALF; row++) {
                    const Vec plus = at_positive[i][row], minus = at_negative[i][row];
                    const BareBase<Vec>& base = at.base(row);
                    digits[i * ROWS + row] =
                        carries.digit(first + i, row, base, positive * minus - negative * plus, one);
                    digits[i * ROWS + HALF + row] = carries.digit(first + i, HALF + row, base, plus - minus, one);
                }
            }
            if (is_fused) forward_columns(held, blocks, run);
        }
        carries.close(outlet);
    }

    const typename Base::BlockSet negacyclic_blocks_;
    const Negacyclic negacyclic_step_;
    const double a_, c_;
    const Precise positive_, negative_;
    const UnevenWeights<HALF> cyclic_weights_, negacyclic_weights_;
};

}  // namespace BACKEND
