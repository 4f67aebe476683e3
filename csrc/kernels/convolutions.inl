// Convolutions: direct, of kPad short sequences at once, and by FFT.

// Hands finish(i, sums) the convolution at each of [i, i + Width * kLanes).
template <int Width, class Finish>
PYQUEUE_INLINE void convolve_block(Index i, Taps taps, const double* x, Finish finish) {
  Vec sums[Width];
  for (int w = 0; w < Width; ++w) sums[w] = splat(0);
  for (Index k = 0; k < taps.count; ++k) {
    const Vec weight = splat(taps.weights[k]);
    const double* lagged = x + i - taps.lags[k];
    for (int w = 0; w < Width; ++w) sums[w] = fma(weight, load(lagged + w * kLanes), sums[w]);
  }
  PYQUEUE_UNROLL
  for (int w = 0; w < Width; ++w) finish(i + w * kLanes, sums[w]);
}

template <class Finish>
PYQUEUE_INLINE void convolve_all(Index n, Taps taps, const double* x, Finish finish) {
  Index i = 0;
  for (; i + 8 * kLanes <= n; i += 8 * kLanes) convolve_block<8>(i, taps, x, finish);
  for (; i + 4 * kLanes <= n; i += 4 * kLanes) convolve_block<4>(i, taps, x, finish);
  for (; i < n; i += kLanes) convolve_block<1>(i, taps, x, finish);
}

void convolve(Index n, Taps taps, const double* x, double* y) {
  convolve_all(n, taps, x, [=](Index i, Vec sums) { store(y + i, sums); });
}

void convolve_rows(Index n, Index rows, Taps taps, const double* x, Index x_stride,
                   const double* scales, const double* z, double* y, Index y_stride) {
  double* const totals = y;
  for (Index i = 0; i < n; i += kLanes) store(totals + i, splat(0));
  for (Index j = 1; j <= rows; ++j) {
    const Vec scale = splat(scales[j]);
    y += y_stride;
    x += x_stride;
    if (j == rows) taps.count = 0;
    convolve_all(n, taps, j == rows ? x : x + x_stride, [=](Index i, Vec sums) {
      const Vec value = fma(scale, load(z + i), sums);
      store(y + i, value);
      store(totals + i, add(load(totals + i), value));
    });
  }
}

// The partial sums stay in registers, so each term is loaded and stored once.
template <int Count>
void filter_by(Index n, Index count, const double* weights, double* x) {
  if constexpr (Count > 1)
    if (count < Count) return filter_by<Count - 1>(n, count, weights, x);
  Vec w[Count];
  for (int k = 0; k < Count; ++k) w[k] = splat(weights[k]);
  for (Index lane = 0; lane < kPad; lane += kLanes) {
    Vec sums[Count];
    for (int k = 0; k < Count; ++k) sums[k] = splat(0);
    double* at = x + lane;
    PYQUEUE_UNROLL
    for (Index i = 0; i < n; ++i, at += kPad) {
      const Vec term = load(at);
      for (int k = 0; k + 1 < Count; ++k) sums[k] = fma(w[k], term, sums[k + 1]);
      sums[Count - 1] = mul(w[Count - 1], term);
      store(at, sums[0]);
    }
    for (int k = 1; k < Count; ++k, at += kPad) store(at, sums[k]);
  }
}

void filter(Index n, Index count, const double* weights, double* x) {
  filter_by<kMostFiltered>(n, count, weights, x);
}

void running_sums(Index n, double* x) {
  Vec sums[kPad / kLanes];
  for (Vec& sum : sums) sum = splat(0);
  for (Index i = 0; i < n; ++i)
    for (Vec& sum : sums) store(x, sum = add(sum, load(x))), x += kLanes;
}

struct Complex {
  Vec re, im;
};
inline Vec sub(Vec a, Vec b) { return fms(splat(1), a, b); }
inline Complex add(Complex a, Complex b) { return {add(a.re, b.re), add(a.im, b.im)}; }
inline Complex sub(Complex a, Complex b) { return {sub(a.re, b.re), sub(a.im, b.im)}; }
inline Complex mul(Complex a, Complex b) {
  return {fms(a.re, b.re, mul(a.im, b.im)), fma(a.re, b.im, mul(a.im, b.re))};
}
// The imaginary parts lie `gap` after the real ones.
inline Complex load(const double* p, Index gap) { return {load(p), load(p + gap)}; }
inline void store(double* p, Index gap, Complex v) { store(p, v.re), store(p + gap, v.im); }

// a = a b modulo x^kPad - c.
inline void multiply_short(double* a, const double* b, Index gap, Complex c) {
  constexpr Index kVectors = kPad / kLanes;
  double wrapped[4 * kPad];
  Complex sums[kVectors];
  for (Index v = 0; v < kVectors; ++v) {
    const Complex term = load(b + v * kLanes, gap);
    store(wrapped + v * kLanes, 2 * kPad, mul(c, term));
    store(wrapped + kPad + v * kLanes, 2 * kPad, term);
    sums[v] = {splat(0), splat(0)};
  }
  for (Index k = 0; k < kPad; ++k) {
    const Complex factor = {splat(a[k]), splat(a[k + gap])};
    for (Index v = 0; v < kVectors; ++v)
      sums[v] = add(sums[v], mul(factor, load(wrapped + kPad - k + v * kLanes, 2 * kPad)));
  }
  for (Index v = 0; v < kVectors; ++v) store(a + v * kLanes, gap, sums[v]);
}

// a = (n / kPad) a b modulo x^n - c, from the remainders modulo x^(n/2) - w and x^(n/2) + w, where
// w^2 = c. A whole pass shares one w, and nothing is ever reordered.
void multiply_modulo(Index n, double* a, double* b, Index gap, const double* roots, Index node) {
  if (n == kPad)
    return multiply_short(a, b, gap, {splat(roots[2 * node]), splat(roots[2 * node + 1])});
  const Index half = n / 2;
  const Complex w = {splat(roots[4 * node]), splat(roots[4 * node + 1])};
  const auto split = [=](double* p) {
    for (Index i = 0; i < half; i += kLanes) {
      const Complex low = load(p + i, gap), high = mul(w, load(p + half + i, gap));
      store(p + i, gap, add(low, high));
      store(p + half + i, gap, sub(low, high));
    }
  };
  split(a);
  split(b);
  multiply_modulo(half, a, b, gap, roots, 2 * node);
  multiply_modulo(half, a + half, b + half, gap, roots, 2 * node + 1);
  const Complex inverse = {w.re, mul(splat(-1), w.im)};
  for (Index i = 0; i < half; i += kLanes) {
    const Complex plus = load(a + i, gap), minus = load(a + half + i, gap);
    store(a + i, gap, add(plus, minus));
    store(a + half + i, gap, mul(inverse, sub(plus, minus)));
  }
}

// A real polynomial modulo x^n + 1 is a complex one modulo x^(n/2) - i.
void convolve_by_fft(Index n, double* a, double* b, const double* roots) {
  multiply_modulo(n / 2, a, b, n / 2, roots, 1);
}
