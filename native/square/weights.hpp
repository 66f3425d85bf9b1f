// The three ways in which a convolution that wraps around lays out and weights its digits.
//
// Each has `at(column)`, which for each row of that column gives the digits times their weights, the factor
// that makes integers of the coefficients, and the base. A weight is the product of a segment's and a
// column's, so the tables are short.
#pragma once

#include "../common/huge_pages.hpp"
#include "carry.hpp"
#include "digits.hpp"
#include "precise.hpp"

namespace BACKEND {

// Digits of one base B with no weights, which wrap around at B^L + 1.
class NoWeights {
  public:
    NoWeights(const Places& places, Precise scale)
        : base_(broadcast(double(places.power(places.narrow())))), scale_(broadcast(double(scale))) {}

    ALWAYS_INLINE const NoWeights& at(size_t) const { return *this; }
    ALWAYS_INLINE Vec weighted(int, Vec digits) const { return digits; }
    ALWAYS_INLINE Vec scale(int) const { return scale_; }
    ALWAYS_INLINE const DigitBase<Vec>& base(int) const { return base_; }

  private:
    DigitBase<Vec> base_;
    Vec scale_;
};

struct ColumnWeight {
    double weight, inverse;

    explicit ColumnWeight(Precise exact) : weight(double(exact)), inverse(double(Precise(1) / weight)) {}
};

struct RowWeights {
    Vec weight, scale;

    void set(int lane, Precise exact, Precise product_scale) {
        weight[lane] = double(exact), scale[lane] = double(product_scale / weight[lane]);
    }
};

// Digits of one base B with the weights 2^(j/L), which wrap around at B^L + 2.
template <int ROWS>
class RisingWeights {
  public:
    RisingWeights(const Places& places, Precise scale, int segments_per_row, size_t columns)
        : base_(broadcast(double(places.power(places.narrow())))) {
        const Precise segments = ROWS * segments_per_row;
        for (size_t column = 0; column < columns; column++) {
            columns_.emplace_back(two_to_the(column / segments / columns));
        }
        for (int row = 0; row < ROWS; row++) {
            for (int lane = 0; lane < LANES; lane++) {
                rows_[row].set(lane, two_to_the((row * segments_per_row + lane % segments_per_row) / segments), scale);
            }
        }
    }

    struct At {
        const RisingWeights& all;
        ColumnWeight column;

        ALWAYS_INLINE Vec weighted(int row, Vec x) const { return x * (all.rows_[row].weight * column.weight); }
        ALWAYS_INLINE Vec scale(int row) const { return all.rows_[row].scale * column.inverse; }
        ALWAYS_INLINE const DigitBase<Vec>& base(int) const { return all.base_; }
    };

    ALWAYS_INLINE At at(size_t column) const { return {*this, columns_[column]}; }

  private:
    DigitBase<Vec> base_;
    RowWeights rows_[ROWS];
    std::vector<ColumnWeight> columns_;
};

// Digits of two widths, in strips, which wrap around at k*b^n + c.
//
// With b^T = k*b^n, digit j at place p has the weight b^(p - j*T/L) * |c|^(j/L). Its place is the sum of its
// segment's and its column's, less one if their two excesses add up to a whole place. The lanes of a row
// for which that happens are those of the largest excess, so their count tells which they are.
template <int ROWS>
class UnevenWeights {
  public:
    UnevenWeights(const Places& places, Precise scale, size_t columns, int64_t k, int64_t n, Precise size_of_c) {
        const int64_t length = ROWS * LANES * columns;
        const Precise log_b = logarithm_of(places.radix);
        const Precise log_c_over_k = logarithm_of(size_of_c) - logarithm_of(k);
        const auto weight = [&](int64_t digit, int64_t place) {
            return two_to_the(((place * length - digit * n) * log_b + digit * log_c_over_k) / length);
        };
        int64_t excess[ROWS][LANES];
        for (int row = 0; row < ROWS; row++) {
            const auto first_digit = [&](int lane) { return int64_t((row * LANES + lane) * columns); };
            for (int lane = 0; lane < LANES; lane++) excess[row][lane] = places.excess(first_digit(lane));
            for (int lane = 0; lane < LANES; lane++) {
                const int64_t own = excess[row][lane];
                const auto rank = std::ranges::count_if(excess[row], [&](int64_t other) { return other > own; });
                const Precise full = weight(first_digit(lane), places.of(first_digit(lane)));
                for (int count = 0; count <= LANES; count++) {
                    rows_[row][count].set(lane, rank < count ? full / places.radix : full, scale * k);
                }
            }
        }
        const double narrow = double(places.power(places.narrow())), wide = narrow * places.radix;
        for (int wide_lanes = 0; wide_lanes < 1 << LANES; wide_lanes++) {
            Vec base;
            for (int lane = 0; lane < LANES; lane++) base[lane] = wide_lanes >> lane & 1 ? wide : narrow;
            bases_.emplace_back(base);
        }
        const int64_t whole = places.denominator, rest = places.numerator % whole;
        columns_.reserve(columns);
        for (size_t index = 0; index < columns; index++) {
            Column& column = columns_.emplace_back(Column{ColumnWeight(weight(index, places.of(index))), {}, {}});
            const int64_t own = places.excess(index);
            for (int row = 0; row < ROWS; row++) {
                for (int lane = 0; lane < LANES; lane++) {
                    const int64_t sum = excess[row][lane] + own;
                    column.weights_at[row] += (sum >= whole) * sizeof(RowWeights);
                    column.base_at[row] += ((sum >= whole ? sum - whole : sum) < rest) * sizeof(BareBase<Vec>) << lane;
                }
            }
        }
    }

    struct Column {
        ColumnWeight weight;
        uint16_t weights_at[ROWS], base_at[ROWS];  // in bytes, which spares the loops a shift for each
    };

    struct At {
        const RowWeights (*rows)[LANES + 1];
        const BareBase<Vec>* bases;
        const Column& column;
        ColumnWeight own;

        ALWAYS_INLINE const RowWeights& of(int row) const { return bytes_on(rows[row], column.weights_at[row]); }
        ALWAYS_INLINE Vec weighted(int row, Vec digits) const { return digits * (of(row).weight * own.weight); }
        ALWAYS_INLINE Vec scale(int row) const { return of(row).scale * own.inverse; }
        ALWAYS_INLINE const BareBase<Vec>& base(int row) const { return bytes_on(bases, column.base_at[row]); }
    };

    ALWAYS_INLINE At at(size_t column) const {
        return {rows_, bases_.data(), columns_[column], columns_[column].weight};
    }

  private:
    template <class T>
    static ALWAYS_INLINE const T& bytes_on(const T* table, size_t bytes) {
        return *reinterpret_cast<const T*>(reinterpret_cast<const char*>(table) + bytes);
    }

    RowWeights rows_[ROWS][LANES + 1];
    std::vector<BareBase<Vec>> bases_;
    huge_pages::Vector<Column> columns_;
};

}  // namespace BACKEND
