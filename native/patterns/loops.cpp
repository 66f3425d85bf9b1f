// Compiled once for each instruction set, with BACKEND as the name of its table.
#include "filter_loops.hpp"
#include "root_loops.hpp"

namespace patterns {

const Loops BACKEND = {&sieve::BACKEND, solve, first_columns, enter, strike_filter};

}  // namespace patterns
