// A stage of a Runge-Kutta step on a tridiagonal matrix, in one pass.

template <int Count>
void stage_of(const Pencil a, double factor, const Mix& mix, double* y, double* slope) {
  Vec weights[Count];
  const double* xs[Count];
  for (int j = 0; j < Count; ++j) weights[j] = splat(mix.weights[j]), xs[j] = mix.xs[j];
  const double* base = mix.base;
  const auto mixed = [&](Index i) {
    Vec sum = load(base + i);
    for (int j = 0; j < Count; ++j) sum = fma(weights[j], load(xs[j] + i), sum);
    return sum;
  };
  const auto entries = [&](int d, Index i) {
    return fma(splat(factor), load(a.varying[d] + i), load(a.constant[d] + i));
  };
  Vec below = splat(0), here = mixed(0);
  const auto finish = [&](Index i, Vec above) {
    const Vec sum = fma(entries(0, i), lanes_up(here, below), mul(entries(1, i), here));
    store(slope + i, fma(entries(2, i), lanes_down(here, above), sum));
    store(y + i, here);
    below = here;
    here = above;
  };
  for (Index i = kLanes; i < a.n; i += kLanes) finish(i - kLanes, mixed(i));
  finish(a.n - kLanes, splat(0));
}

void stage(const Pencil& a, double factor, const Mix& mix, double* y, double* slope) {
  constexpr decltype(&stage_of<1>) kByCount[] = {stage_of<1>, stage_of<2>, stage_of<3>,
                                                 stage_of<4>, stage_of<5>, stage_of<6>};
  kByCount[mix.count - 1](a, factor, mix, y, slope);
}
