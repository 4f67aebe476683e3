// Matrix times vector.

void multiply_tridiagonal(const Matrix& a, const double* x, Vec scale, Vec keep, const double* z,
                          double* y) {
  const Index n = a.n;
  const double *first = a.values, *second = first + n, *third = second + n;
  const double *x1 = x + a.offsets[0], *x2 = x + a.offsets[1], *x3 = x + a.offsets[2];
  for (Index i = 0; i < n; i += kLanes) {
    Vec sum = mul(load(first + i), load(x1 + i));
    sum = fma(load(second + i), load(x2 + i), sum);
    sum = fma(load(third + i), load(x3 + i), sum);
    store(y + i, fma(scale, sum, mul(keep, load(z + i))));
  }
}

// Rows [i, i + Width * kLanes) of a matrix with any number of diagonals.
template <int Width>
inline void multiply_rows(const Matrix& a, Index i, const double* x, Vec scale, Vec keep,
                          const double* z, double* y) {
  Vec sums[Width];
  for (Vec& sum : sums) sum = splat(0);
  for (int d = 0; d < a.diagonals; ++d) {
    const double *values = a.values + d * a.n + i, *shifted = x + a.offsets[d] + i;
    for (int w = 0; w < Width; ++w)
      sums[w] = fma(load(values + w * kLanes), load(shifted + w * kLanes), sums[w]);
  }
  for (int w = 0; w < Width; ++w)
    store(y + i + w * kLanes, fma(scale, sums[w], mul(keep, load(z + i + w * kLanes))));
}

void multiply_csr(const Matrix& a, const double* x, double scale, double keep, const double* z,
                  double* y) {
  for (Index i = 0; i < a.n; ++i) {
    double sum = 0;
    for (Index e = a.row_starts[i]; e < a.row_starts[i + 1]; ++e)
      sum += a.values[e] * x[a.columns[e]];
    y[i] = scale * sum + keep * z[i];
  }
}

void multiply(const Matrix& matrix, const double* x, double scale, double keep, const double* z,
              double* y) {
  const Matrix a = matrix;  // A local copy, which the stores cannot alias.
  if (a.diagonals == 0) return multiply_csr(a, x, scale, keep, z, y);
  const Vec s = splat(scale), k = splat(keep);
  if (a.diagonals == 3) return multiply_tridiagonal(a, x, s, k, z, y);
  Index i = 0;
  for (; i + 4 * kLanes <= a.n; i += 4 * kLanes) multiply_rows<4>(a, i, x, s, k, z, y);
  for (; i < a.n; i += kLanes) multiply_rows<1>(a, i, x, s, k, z, y);
}
