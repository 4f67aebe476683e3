// Matrix times vector. Each kernel hands finish(i, sums) the products for one vector of rows.

template <class Finish>
inline void multiply_three(const Matrix& a, const double* x, Finish finish) {
  const Index n = a.n;
  const double *first = a.values, *second = first + n, *third = second + n;
  const double *x1 = x + a.offsets[0], *x2 = x + a.offsets[1], *x3 = x + a.offsets[2];
  for (Index i = 0; i < n; i += kLanes) {
    Vec sum = mul(load(first + i), load(x1 + i));
    sum = fma(load(second + i), load(x2 + i), sum);
    finish(i, fma(load(third + i), load(x3 + i), sum));
  }
}

// Rows [i, i + Width * kLanes) of a matrix with any number of diagonals.
template <int Width, class Finish>
inline void multiply_rows(const Matrix& a, Index i, const double* x, Finish finish) {
  Vec sums[Width];
  for (Vec& sum : sums) sum = splat(0);
  for (int d = 0; d < a.diagonals; ++d) {
    const double *values = a.values + d * a.n + i, *shifted = x + a.offsets[d] + i;
    for (int w = 0; w < Width; ++w)
      sums[w] = fma(load(values + w * kLanes), load(shifted + w * kLanes), sums[w]);
  }
  for (int w = 0; w < Width; ++w) finish(i + w * kLanes, sums[w]);
}

template <class Finish>
inline void multiply_csr(const Matrix& a, const double* x, Finish finish) {
  for (Index i = 0; i < a.n; i += kLanes) {
    double sums[kLanes];
    for (Index l = 0; l < kLanes; ++l) {
      double sum = 0;
      for (Index e = a.row_starts[i + l]; e < a.row_starts[i + l + 1]; ++e)
        sum += a.values[e] * x[a.columns[e]];
      sums[l] = sum;
    }
    finish(i, load(sums));
  }
}

// The matrix is a local copy, which the stores cannot alias.
template <class Finish>
inline void multiply_any(const Matrix a, const double* x, Finish finish) {
  if (a.diagonals == 0) return multiply_csr(a, x, finish);
  if (a.diagonals == 3) return multiply_three(a, x, finish);
  Index i = 0;
  for (; i + 4 * kLanes <= a.n; i += 4 * kLanes) multiply_rows<4>(a, i, x, finish);
  for (; i < a.n; i += kLanes) multiply_rows<1>(a, i, x, finish);
}

void multiply(const Matrix& a, const double* x, double scale, double keep, const double* z,
              double* y) {
  multiply_any(a, x, [=](Index i, Vec sums) {
    store(y + i, fma(splat(scale), sums, mul(splat(keep), load(z + i))));
  });
}

void multiply_chebyshev(const Matrix& a, const double* x, double scale, const double* before,
                        double* y) {
  multiply_any(a, x, [=](Index i, Vec sums) {
    store(y + i, fma(splat(scale), sums, fms(splat(2), load(x + i), load(before + i))));
  });
}
