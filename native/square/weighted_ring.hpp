// Products modulo N = k*b^n + c for small k and c, with no padding (Crandall and Fagin; Percival).
//
// Under the weights of weights.hpp, a cyclic (c < 0) or negacyclic (c > 0) convolution wraps around at
// k*b^n = -c. A coefficient comes out as a multiple of 1/k, so the ring computes k*x*y and R is 1/k.
// b^n + 1 needs no weights when the length divides n.
#pragma once

#include "wrapping_ring.hpp"

namespace BACKEND {

struct WeightedShape {
    std::vector<int> radices;
    int64_t k, base, n, c;
    size_t head;
};

template <class Columns, class Weights>
class WeightedRing final : public WrappingRing<Columns> {
    using Base = WrappingRing<Columns>;
    using Base::columns_, Base::head_, Base::places_, Base::ROWS, Base::SEGMENTS, Base::tail_;

  public:
    explicit WeightedRing(const WeightedShape& shape)
        : Base(shape.radices, places_for(shape), 1, shape.head), weights_(weights_for(shape)), c_(double(shape.c)) {
        int64_t digit = SEGMENTS * columns_;
        for (; places_.of(digit) > shape.n; digit--) {
            tail_bases_.push_back(places_.power(places_.of(digit) - places_.of(digit - 1)));
        }
        tail_ = tail_bases_.size();
        require(head_ + tail_ <= columns_, "the transform is too short");
        tail_modulus_ = shape.k * places_.power(shape.n - places_.of(digit));
    }

  private:
    // The digits share n + log_b(k) places evenly, to a millionth of a place.
    static Places places_for(const WeightedShape& shape) {
        constexpr int64_t UNIT = 1 << 20;
        const int64_t places_of_k = std::llrint(UNIT * std::log2(double(shape.k)) / std::log2(double(shape.base)));
        return {shape.base, shape.n * UNIT + places_of_k, int64_t(SEGMENTS * length_of(shape.radices)) * UNIT};
    }

    Weights weights_for(const WeightedShape& shape) const {
        if constexpr (std::is_same_v<Weights, NoWeights>) {
            return {places_, this->scale()};
        } else {
            return {places_, this->scale(), columns_, shape.k, shape.n, std::fabs(double(shape.c))};
        }
    }

    void forward(const Vec* digits, Complex* blocks) const override {
        this->share_columns([&](Span span) { this->forward_columns(weights_, digits, blocks, span); });
    }

    void finish(Complex* blocks, const Ending& ending) override {
        const auto onward = [this, blocks](size_t column, auto&, auto& weighted, size_t stride)
                                INLINE_LAMBDA { this->step_.forward(weighted, blocks + column, stride); };
        const auto wrap = [&](Vec carry) { return broadcast(wrap_top(carry[LANES - 1], ending.digits)); };
        with_care(ending, [&]<Care CARE> { this->template carry<CARE>(weights_, blocks, ending, onward, wrap); });
        if (ending.again) this->forward_rest(weights_, ending.digits, blocks);
    }

    // Takes the nearest multiple of k*b^n out of the top digits and their carry; returns its worth at digit 0.
    // What remains is small, so it is enough to know the top roughly, and exactly modulo 2^64.
    double wrap_top(double carry, Vec* digits) const {
        if (tail_ == 0) return -c_ * carry;
        const auto digit = [&](size_t back) -> double& {
            return doubles(digits + (columns_ - 1 - back) * ROWS)[SEGMENTS - 1];
        };
        const auto nearest = [](double x) { return (x + BIAS) - BIAS; };
        double rough = carry;
        uint64_t exact = std::llrint(carry);
        for (size_t back = 0; back < tail_; back++) {
            rough = rough * double(tail_bases_[back]) + digit(back);
            exact = exact * tail_bases_[back] + std::llrint(digit(back));
        }
        const double multiple = nearest(rough / double(tail_modulus_));
        double top = double(int64_t(exact - uint64_t(std::llrint(multiple)) * tail_modulus_));
        for (size_t back = tail_ - 1; back > 0; back--) {
            const double above = nearest(top / double(tail_bases_[back]));
            digit(back) = top - above * double(tail_bases_[back]);
            top = above;
        }
        digit(0) = top;
        return -c_ * multiple;
    }

    const Weights weights_;
    const double c_;
    std::vector<uint64_t> tail_bases_;  // of the digits that reach beyond place n, from the top down
    uint64_t tail_modulus_;             // k*b^n in units of the lowest of them
};

}  // namespace BACKEND
