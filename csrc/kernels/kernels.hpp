// The vector kernels, as a table of functions chosen once at import.
//
// The wide-target files include this header, so it must stay free of library templates and inline
// functions: the linker could otherwise hand their AVX copy to baseline code.
#pragma once

#include <cstdint>

namespace pyqueue {

using Index = std::int64_t;

// Every vector handed to a kernel starts on a 64-byte boundary and has a multiple of this length.
constexpr Index kPad = 8;

// A square matrix of order n, by diagonals or by rows.
struct Matrix {
  Index n;
  // By diagonals: entry (i, i + offsets[d]) is values[d * n + i]. The vector that is multiplied
  // needs a halo of zeros as wide as the largest offset.
  int diagonals;
  const Index* offsets;
  const double* values;
  // CSR, when `diagonals` is 0.
  const Index* row_starts;
  const std::int32_t* columns;
};

struct Kernels {
  const char* name;
  // y = scale * (A x) + keep * z. y may be z but not x.
  void (*multiply)(const Matrix& a, const double* x, double scale, double keep, const double* z,
                   double* y);
  // y = base + sum of weights[j] * xs[j]. base may be y, or null for zero.
  void (*combine)(Index n, const double* base, int count, const double* weights,
                  const double* const* xs, double* y);
  double (*norm_1)(Index n, const double* x);
  double (*norm_max)(Index n, const double* x);
};

namespace baseline {
extern const Kernels kTable;
}
namespace avx2 {
extern const Kernels kTable;
}
namespace avx512 {
extern const Kernels kTable;
}

}  // namespace pyqueue
