// Makes the rings. Their code is slow to compile, so it stays out of the bindings.
#pragma once

#include <memory>

#include "general_ring.hpp"
#include "padded_ring.hpp"
#include "split_ring.hpp"
#include "trinomial_ring.hpp"
#include "weighted_ring.hpp"

namespace BACKEND {

// `rows` is the height of a column when each lane holds a number, and 0 for strips.
std::unique_ptr<Ring> make_padded_ring(int rows, const PaddedShape& shape);
std::unique_ptr<Ring> make_general_ring(int rows, const GeneralShape& shape);
std::unique_ptr<Ring> make_weighted_ring(const WeightedShape& shape);
std::unique_ptr<Ring> make_split_ring(const SplitShape& shape);
std::unique_ptr<Ring> make_trinomial_ring(const TrinomialShape& shape);

}  // namespace BACKEND
