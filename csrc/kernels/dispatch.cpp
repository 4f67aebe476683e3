#include "kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#include "kernels/platform.hpp"

#if defined(PYQUEUE_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace pyqueue {
namespace {

#if defined(PYQUEUE_X86) && defined(_MSC_VER)
bool has(int leaf, int word, int bit) {
  int words[4];
  __cpuidex(words, leaf, 0);
  return (words[word] >> bit) & 1;
}
bool system_saves(unsigned registers) {
  return has(1, 2, 27) && (_xgetbv(0) & registers) == registers;
}
bool runs_avx2() { return system_saves(0x6) && has(7, 1, 5) && has(1, 2, 12); }
bool runs_avx512() { return system_saves(0xe6) && has(7, 1, 16); }
#elif defined(PYQUEUE_X86)
// These builtins also check that the system saves the wide registers.
bool runs_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool runs_avx512() { return __builtin_cpu_supports("avx512f"); }
#endif

#if defined(PYQUEUE_X86)
constexpr std::uint64_t kFlush = 0x8040;
std::uint64_t get_mode() { return _mm_getcsr(); }
void set_mode(std::uint64_t mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#else
// Other processors in use handle denormals at full speed.
constexpr std::uint64_t kFlush = 0;
std::uint64_t get_mode() { return 0; }
void set_mode(std::uint64_t) {}
#endif

const Kernels& choose() {
  const auto supported = supported_kernels();
  const char* wanted = std::getenv("PYQUEUE_SIMD");
  if (!wanted || !*wanted) return *supported.back();
  std::string names;
  for (const Kernels* table : supported) {
    if (std::string(table->name) == wanted) return *table;
    names += (names.empty() ? "" : ", ") + std::string(table->name);
  }
  throw std::invalid_argument("PYQUEUE_SIMD is '" + std::string(wanted) +
                              "', but this processor runs only: " + names);
}

}  // namespace

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> tables{&baseline::kTable};
#ifdef PYQUEUE_X86
  if (runs_avx2()) tables.push_back(&avx2::kTable);
  if (runs_avx2() && runs_avx512()) tables.push_back(&avx512::kTable);
#endif
  return tables;
}

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

FlushDenormals::FlushDenormals() : saved_(get_mode()) { set_mode(saved_ | kFlush); }
FlushDenormals::~FlushDenormals() { set_mode(saved_); }
FlushDenormals::Switch::Switch(std::uint64_t mode) : previous(get_mode()) { set_mode(mode); }
FlushDenormals::Switch::~Switch() { set_mode(previous); }

}  // namespace pyqueue
