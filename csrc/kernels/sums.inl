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

// Folds the magnitudes into four vectors, so that no addition waits for the last.
template <class Fold>
inline Vec fold_magnitudes(Index n, const double* x, Fold fold) {
  Vec parts[4] = {splat(0), splat(0), splat(0), splat(0)};
  Index i = 0;
  for (; i + 4 * kLanes <= n; i += 4 * kLanes)
    for (int w = 0; w < 4; ++w) parts[w] = fold(parts[w], magnitude(load(x + i + w * kLanes)));
  for (; i < n; i += kLanes) parts[0] = fold(parts[0], magnitude(load(x + i)));
  return fold(fold(parts[0], parts[1]), fold(parts[2], parts[3]));
}

double norm_1(Index n, const double* x) {
  return lane_sum(fold_magnitudes(n, x, [](Vec a, Vec b) { return add(a, b); }));
}

double norm_max(Index n, const double* x) {
  return lane_max(fold_magnitudes(n, x, [](Vec a, Vec b) { return larger(a, b); }));
}

constexpr double kCounting[2 * kPad] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

double ramp_sum(Index n, double value, double slope, const double* x) {
  Vec k[2] = {load(kCounting), load(kCounting + kLanes)};
  double total = 0;
  Index i = 0;
  // In blocks, which keeps the rounding of a long sum small.
  while (i + 2 * kLanes <= n) {
    Vec sums[2] = {splat(0), splat(0)};
    for (int turn = 0; turn < 128 && i + 2 * kLanes <= n; ++turn, i += 2 * kLanes) {
      for (int w = 0; w < 2; ++w) {
        sums[w] = fma(fma(k[w], splat(slope), splat(value)), load(x + i + w * kLanes), sums[w]);
        k[w] = add(k[w], splat(2 * kLanes));
      }
    }
    total += lane_sum(add(sums[0], sums[1]));
  }
  double rest = 0;
  for (; i < n; ++i) rest += (value + static_cast<double>(i) * slope) * x[i];
  return total + rest;
}

void add_ramp(Index n, double value, double slope, double* y) {
  Vec k = load(kCounting);
  Index i = 0;
  for (; i + kLanes <= n; i += kLanes, k = add(k, splat(kLanes)))
    store(y + i, add(load(y + i), fma(k, splat(slope), splat(value))));
  for (; i < n; ++i) y[i] += value + static_cast<double>(i) * slope;
}
