// Compiled once for each instruction set, with BACKEND as the name of its table.
#include "bitmap_loops.hpp"
#include "lattice_loops.hpp"
#include "log_loops.hpp"
#include "program_loops.hpp"
#include "residue_loops.hpp"
#include "walk_loops.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bitmaps are addressed both by byte and by word");

namespace sieve {

const Backend BACKEND = {
    inverse_power_of_two, raise,       power,      reduce,          multiply, twice,         in_window, walk,
    odd_powers,           run_program, solve_logs, reduce_lattices, paint,    first_strikes, strike,    list_clear,
};

}  // namespace sieve
