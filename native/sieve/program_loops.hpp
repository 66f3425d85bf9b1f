// The backend's interpreter of straight-line programs. An instruction works on a whole row of moduli, which
// hides the latency of a product and the cost of decoding it.
#pragma once

#include "walk_loops.hpp"

namespace sieve {
namespace {

template <class Field>
void run_program_in(Field*, Moduli moduli, Program program, HitSink sink) {
    using Rows = WalkRows<Field>;
    auto* registers = static_cast<typename Rows::Row*>(program.room);
    for (size_t first = 0; first < moduli.count; first += WALK_LANES) {
        const Rows rows(moduli.p + first);
        registers[0] = rows.one();
        for (size_t i = 0; i < program.count; ++i) {
            const Instruction step = program.instructions[i];
            const auto* __restrict a = registers[step.a].at;
            const auto each = [&](auto result) INLINE_LAMBDA {
                auto* __restrict out = registers[step.out].at;
#pragma GCC unroll 4
                for (size_t v = 0; v < Rows::SIZE; ++v) out[v] = result(rows.field[v], v);
            };
            const auto b = [&](size_t v) INLINE_LAMBDA { return registers[step.b].at[v]; };
            const auto is_zero = [&](auto x, size_t v) { return rows.field[v].template is_congruent<false>(x, 0); };
            switch (step.operation) {
                case Operation::multiply: each([&](const Field& f, size_t v) { return f.multiply(a[v], b(v)); }); break;
                case Operation::times: each([&](const Field& f, size_t v) { return f.times(a[v], step.b); }); break;
                case Operation::add: each([&](const Field& f, size_t v) { return f.add(a[v], b(v)); }); break;
                case Operation::subtract:
                    each([&](const Field& f, size_t v) { return f.add(a[v], f.negative(b(v))); });
                    break;
                case Operation::test: typename Field::Raw any = {};
#pragma GCC unroll 4
                    for (size_t v = 0; v < Rows::SIZE; ++v) any |= is_zero(a[v], v);
                    if (signs(any)) [[unlikely]]
                        for (size_t v = 0; v < Rows::SIZE; ++v)
                            each_lane(is_zero(a[v], v), 0, [&](size_t lane) {
                                const u64 is_undecided = signs(is_zero(b(v), v)) >> lane & 1;
                                sink.take(sink.context, first + v * Rows::WIDTH + lane, step.out, is_undecided);
                            });
            }
        }
    }
}

void run_program(Moduli moduli, Program program, HitSink sink) {
    with_field(moduli, [&](auto field) { run_program_in(field, moduli, program, sink); });
}

}  // namespace
}  // namespace sieve
