// Weighted sums and norms of vectors.

template <int Width>
inline void combine_rows(Index i, const double* base, int count, const double* weights,
                         const double* const* xs, double* y) {
  Vec sums[Width];
  for (int w = 0; w < Width; ++w) sums[w] = base ? load(base + i + w * kLanes) : splat(0);
  for (int j = 0; j < count; ++j) {
    const Vec weight = splat(weights[j]);
    for (int w = 0; w < Width; ++w) sums[w] = fma(weight, load(xs[j] + i + w * kLanes), sums[w]);
  }
  for (int w = 0; w < Width; ++w) store(y + i + w * kLanes, sums[w]);
}

void combine(Index n, const double* base, int count, const double* weights, const double* const* xs,
             double* y) {
  Index i = 0;
  for (; i + 4 * kLanes <= n; i += 4 * kLanes) combine_rows<4>(i, base, count, weights, xs, y);
  for (; i < n; i += kLanes) combine_rows<1>(i, base, count, weights, xs, y);
}

double norm_1(Index n, const double* x) {
  Vec sum = splat(0);
  for (Index i = 0; i < n; i += kLanes) sum = add(sum, magnitude(load(x + i)));
  return lane_sum(sum);
}

double norm_max(Index n, const double* x) {
  Vec most = splat(0);
  for (Index i = 0; i < n; i += kLanes) most = larger(most, magnitude(load(x + i)));
  return lane_max(most);
}
