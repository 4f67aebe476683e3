// Tridiagonal recurrences in striped order.

inline void transpose(Vec (&v)[kLanes]) {
  for (Index round = 1; round < kLanes; round *= 2) {
    Vec zipped[kLanes];
    for (Index j = 0; j < kLanes / 2; ++j) {
      zipped[2 * j] = zip_low(v[j], v[j + kLanes / 2]);
      zipped[2 * j + 1] = zip_high(v[j], v[j + kLanes / 2]);
    }
    for (Index j = 0; j < kLanes; ++j) v[j] = zipped[j];
  }
}

// Calls f(first row) for squares that cover the rows. The last may overlap the one before.
template <class F>
inline void each_square(Index rows, F f) {
  for (Index i = 0; i < rows; i += kLanes) f(i + kLanes <= rows ? i : rows - kLanes);
}

// The rows beyond each end are those at the other end, one lane over.
inline void wrap_halo(Index n, double* x) {
  for (Index i = 0; i < kBatch * kLanes; i += kLanes) {
    store(x - kLanes - i, lanes_up(load(x + n - kLanes - i), splat(0)));
    store(x + n + i, lanes_down(load(x + i), splat(0)));
  }
}

void stripe(Index n, const double* x, double scale, double shift, double* y) {
  const Index rows = n / kLanes;
  each_square(rows, [&](Index i) {
    Vec v[kLanes];
    for (Index l = 0; l < kLanes; ++l) v[l] = load(x + l * rows + i);
    transpose(v);
    for (Index j = 0; j < kLanes; ++j)
      store(y + (i + j) * kLanes, fma(v[j], splat(scale), splat(shift)));
  });
  wrap_halo(n, y);
}

void unstripe(Index n, const double* x, double* y) {
  const Index rows = n / kLanes;
  each_square(rows, [&](Index i) {
    Vec v[kLanes];
    for (Index j = 0; j < kLanes; ++j) v[j] = load(x + (i + j) * kLanes);
    transpose(v);
    for (Index l = 0; l < kLanes; ++l) store(y + l * rows + i, v[l]);
  });
}

// One pass down the rows makes a whole batch: step s trails step s - 1 by a row, and takes its
// inputs from registers. The halo lets the early steps start early enough for the later ones.
template <Recurrence R, int Sums, bool Keeping>
struct Wave {
  const Stripes at;
  double* totals[Sums + 1];
  double* const* kept;
  Vec weights[Sums + 1][kBatch];
  Vec left[kBatch], centre[kBatch];  // the last two rows of the input to each step
  Vec partial[Sums + 1][kBatch];     // each sum on its way through the steps

  // Runs the first `Steps` steps, the leading one at offset i.
  template <int Steps>
  PYQUEUE_INLINE void row(Index i) {
    Vec right = load(at.x + i + kLanes), sums[Sums + 1];
    Vec before = R == Recurrence::kChebyshev ? load(at.before + i) : splat(0);
    for (int j = 0; j < Sums; ++j) sums[j] = load(totals[j] + i);
    PYQUEUE_UNROLL
    for (int s = 0; s < Steps; ++s) {
      const Index here = i - s * kLanes;
      const Vec middle = load(at.middle + here);
      Vec y = R == Recurrence::kChebyshev  ? fms(middle, centre[s], before)
              : R == Recurrence::kRewarded ? fma(middle, centre[s], load(at.reward + here))
                                           : fma(middle, centre[s], centre[s]);
      y = fma(load(at.upper + here), right, fma(load(at.lower + here), left[s], y));
      for (int j = 0; j < Sums; ++j) {
        const Vec next = fma(weights[j][s], y, sums[j]);
        if (s + 1 == kBatch) store(totals[j] + here, next);
        sums[j] = partial[j][s];
        partial[j][s] = next;
      }
      if (Keeping) store(kept[s] + here, y);
      if (s + 1 == kBatch) store(at.x + here, y);
      if (s + 1 == kBatch && R == Recurrence::kChebyshev) store(at.before + here, centre[s]);
      before = left[s];
      left[s] = centre[s];
      centre[s] = right;
      right = y;
    }
    if constexpr (Steps < kBatch) left[Steps] = centre[Steps], centre[Steps] = right;
  }

  PYQUEUE_INLINE void pass() {
    static_assert(kBatch == 4);
    for (int s = 0; s < kBatch; ++s) {
      left[s] = centre[s] = splat(0);
      for (int j = 0; j < Sums; ++j) partial[j][s] = splat(0);
    }
    left[0] = load(at.x - 4 * kLanes);
    centre[0] = load(at.x - 3 * kLanes);
    row<1>(-3 * kLanes), row<1>(-2 * kLanes);
    row<2>(-kLanes), row<2>(0);
    row<3>(kLanes), row<3>(2 * kLanes);
    // Several rows a turn let the registers rotate without being copied.
    const Index end = at.n + 3 * kLanes;
    Index i = 3 * kLanes;
    for (; i + 3 * kLanes <= end; i += 3 * kLanes)
      row<4>(i), row<4>(i + kLanes), row<4>(i + 2 * kLanes);
    for (; i < end; i += kLanes) row<4>(i);
    wrap_halo(at.n, at.x);
    if (R == Recurrence::kChebyshev) wrap_halo(at.n, at.before);
  }
};

template <Recurrence R, int Sums, bool Keeping>
void run_waves(const Stripes& stripes, Index batches, const Sum* sums, double* const* kept) {
  double* places[kBatch] = {};
  for (int s = 0; Keeping && s < kBatch; ++s) places[s] = kept[s];
  Wave<R, Sums, Keeping> wave{stripes, {}, places, {}, {}, {}, {}};
  for (int j = 0; j < Sums; ++j) wave.totals[j] = sums[j].total;
  for (Index batch = 0; batch < batches; ++batch) {
    for (int j = 0; j < Sums; ++j)
      for (int s = 0; s < kBatch; ++s)
        wave.weights[j][s] = splat(sums[j].weights[batch * kBatch + s]);
    wave.pass();
  }
}

template <int Sums, bool Keeping>
void run_recurrence(const Stripes& stripes, Index batches, const Sum* sums, double* const* kept) {
  switch (stripes.recurrence) {
    case Recurrence::kPower:
      return run_waves<Recurrence::kPower, Sums, Keeping>(stripes, batches, sums, kept);
    case Recurrence::kRewarded:
      return run_waves<Recurrence::kRewarded, Sums, Keeping>(stripes, batches, sums, kept);
    case Recurrence::kChebyshev:
      return run_waves<Recurrence::kChebyshev, Sums, Keeping>(stripes, batches, sums, kept);
  }
}

void iterate(const Stripes& stripes, Index batches, int count, const Sum* sums) {
  if (count == 0) run_recurrence<0, false>(stripes, batches, sums, nullptr);
  if (count == 1) run_recurrence<1, false>(stripes, batches, sums, nullptr);
  if (count == 2) run_recurrence<2, false>(stripes, batches, sums, nullptr);
}

void iterate_keeping(const Stripes& stripes, double* const* kept) {
  run_recurrence<0, true>(stripes, 1, nullptr, kept);
}
