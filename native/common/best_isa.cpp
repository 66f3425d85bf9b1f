// Prints the name of the best instruction set that this CPU runs, for a build that is to have no other.
#include <cstdio>

#include "cpu.hpp"

int main() {
    const cpu::Isa best = cpu::best();
    std::fputs(best >= cpu::Isa::avx512 ? "avx512" : best == cpu::Isa::avx2 ? "avx2" : "baseline", stdout);
}
