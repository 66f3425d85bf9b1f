// Compiled once for each instruction set, with BACKEND as the name of its table.
#include "root_loops.hpp"
#include "strike_loops.hpp"

namespace patterns {

const Loops BACKEND = {&sieve::BACKEND, solve, first_columns, enter, strike_filter};

}  // namespace patterns
