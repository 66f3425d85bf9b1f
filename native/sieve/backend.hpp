// The inner loops of the sieve, as a table of functions on plain arrays.
//
// backend.cpp is compiled once for each instruction set. This header is all that it shares with the
// other units, and it defines no function, so the linker cannot hand AVX code to an older CPU.
#pragma once

#include "../common/integers.hpp"

namespace sieve {

// The loops take whole vectors, so every array has room up to the next multiple of this.
constexpr size_t PADDING = 128;

// Odd moduli from 3 to `bound` < 2^63, padding included. The bound picks the arithmetic.
struct Moduli {
    const u64* p;
    size_t count;
    u64 bound;
};

// Residues modulo each p, tested against a window [origin, origin + width) that wraps around.
struct Window {
    const u64* origin;
    u64 width;
};

// The exponents unit * units[i], which ascend.
struct Exponents {
    u64 unit;
    const u64* units;
    size_t count;
};

// Takes each hit: the place of its modulus, which may lie in the padding, and two numbers that say what was hit.
struct HitSink {
    void* context;
    void (*take)(void* context, size_t lane, u64, u64);
};

constexpr size_t WALK_LANES = 32;
constexpr u64 MAX_STEP_FACTOR = u64{1} << 50;
struct alignas(64) WalkRow {
    u64 at[WALK_LANES];
};

// A product with `factor`, or else with the power of the base that has this place among the exponents.
// It is a hit if it gives the target.
struct Step {
    u64 factor;
    i64 target;
};
struct Walk {
    const Step* steps;
    size_t count;
    u64 greatest_target;  // in size
    Exponents exponents;
    void* room;  // a WalkRow for each exponent
};

// Registers hold a residue for each modulus, and register 0 holds 1. `times` takes b as a factor below
// MAX_STEP_FACTOR. `test` is a hit where register a is 0, and its `out` names the hit. No `out` is an operand too.
enum class Operation : u32 { multiply, times, add, subtract, test };
struct Instruction {
    u64 b;
    u32 a, out;
    Operation operation;
};
struct Program {
    const Instruction* instructions;
    size_t count;
    void* room;  // a WalkRow for each register
};

// The positions that one prime strikes: `period` bytes, and PATTERN_CHUNK more so that no read wraps.
struct Pattern {
    const u8* bytes;
    u32 period, advance, phase;
};
constexpr u32 PATTERN_CHUNK = 256;

// Position t of class c is struck when t = origin - c * slope (mod q). The primes q ascend.
struct Strides {
    const u32 *q, *origin, *slope;
    size_t count;
};
constexpr u64 MAX_STRIDE = u64{1} << 26;  // and the largest wheel: c * slope must be exact in a double

constexpr u32 STRIKE_GROUP = 16, MAX_BITMAP_BITS = 1 << 27, SCAN_WORDS = 64;

// The points (x, y) with 0 <= x < width and 0 <= y < height.
struct Box {
    u64 width, height;
};

// The points (0, origin) + i*axes[0] + j*axes[1]. Those in the box have each of i and j from `low` to `high`.
struct Axis {
    i64 x, y, low, high;
};
struct Lattice {
    Axis axes[2];
    u64 origin;
};

struct LogInputs;
struct LogProblem;
struct LogRoom;

struct Backend {
    // x = 2^-exponent
    void (*inverse_power_of_two)(Moduli, u64 exponent, u64* x);
    // x = x^exponent, for exponents below the bound
    void (*raise)(Moduli, const u64* exponent, u64* x);
    // x = x^exponent
    void (*power)(Moduli, u64 exponent, u64* x);
    // x = the number with these limbs, lowest first
    void (*reduce)(Moduli, const u64* limbs, size_t count, u64* x);
    // x = x * factor
    void (*multiply)(Moduli, const u64* factor, u64* x);
    // x = 2 * x
    void (*twice)(Moduli, u64* x);
    // Lists the lanes in which x, or -x, lies in the window, and how far in. Returns how many.
    size_t (*in_window)(Moduli, const u64* x, bool negate, Window, u32* lanes, u64* distances);

    // Walks from the start, by powers of the base if there is one. A hit is (step, 0).
    void (*walk)(Moduli, const u64* start, const u64* base, Walk, HitSink);
    // Walks x = root^3, root^5, ..., `count` in all. A hit is (step, x) with x or -x at most the bound, which must
    // be below an eighth of every modulus, or else above them all.
    void (*odd_powers)(Moduli, const u64* root, u64 count, u64 bound, HitSink);
    // A hit is (the test's name, whether its register b is 0 too).
    void (*run_program)(Moduli, Program, HitSink);
    // A hit is (class, m), as log_problem.hpp has them. It is true in its low 32 bits at least.
    void (*solve_logs)(Moduli, const LogInputs&, const LogProblem&, LogRoom&, HitSink);
    // Lists the lattices y = origin + x*slope (mod p) that may meet the box, but for the slope 0. Returns how many.
    size_t (*reduce_lattices)(Moduli, const u64* origin, const u64* slope, Box, Lattice*);

    // Writes the union of the patterns over whole chunks, and moves their phases on.
    void (*paint)(Pattern*, size_t count, u8* bitmap, size_t bytes);
    // The first position that each stride strikes in a class, counted from `start`.
    void (*first_strikes)(Strides, u64 residue, u64 start, u32* next);
    // Sets the bits next, next + q, ... in [begin, end), where next < begin + q, and moves `next` on.
    // The q ascend, in whole groups of STRIKE_GROUP.
    void (*strike)(const u32* q, u32* next, size_t count, u8* bitmap, u32 begin, u32 end);
    // Lists first + step * t for each clear bit t of at most SCAN_WORDS 64-bit words. Returns how many.
    size_t (*list_clear)(const u8* bitmap, size_t words, u64 first, u32 step, u64* values);
};

// `emulated` is the AVX-512 code with its few intrinsics written in plain C++, for tests on any CPU.
extern const Backend baseline, emulated, avx2, avx512, avx512_ifma;

}  // namespace sieve
