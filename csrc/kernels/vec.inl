// One vector of doubles for the target being compiled. Included inside that target's namespace.

#if defined(PYQUEUE_TARGET_AVX512)

using Vec = __m512d;
constexpr Index kLanes = 8;
inline Vec load(const double* p) { return _mm512_loadu_pd(p); }
inline void store(double* p, Vec v) { _mm512_storeu_pd(p, v); }
inline Vec splat(double x) { return _mm512_set1_pd(x); }
inline Vec add(Vec a, Vec b) { return _mm512_add_pd(a, b); }
inline Vec mul(Vec a, Vec b) { return _mm512_mul_pd(a, b); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm512_fmadd_pd(a, b, c); }
// The masked forms avoid an intrinsic whose undefined operand makes GCC 12 warn.
inline Vec larger(Vec a, Vec b) { return _mm512_maskz_max_pd(0xff, a, b); }
inline Vec magnitude(Vec a) { return _mm512_abs_pd(a); }

#elif defined(PYQUEUE_TARGET_AVX2)

using Vec = __m256d;
constexpr Index kLanes = 4;
inline Vec load(const double* p) { return _mm256_loadu_pd(p); }
inline void store(double* p, Vec v) { _mm256_storeu_pd(p, v); }
inline Vec splat(double x) { return _mm256_set1_pd(x); }
inline Vec add(Vec a, Vec b) { return _mm256_add_pd(a, b); }
inline Vec mul(Vec a, Vec b) { return _mm256_mul_pd(a, b); }
inline Vec fma(Vec a, Vec b, Vec c) { return _mm256_fmadd_pd(a, b, c); }
inline Vec larger(Vec a, Vec b) { return _mm256_max_pd(a, b); }
inline Vec magnitude(Vec a) { return _mm256_andnot_pd(splat(-0.0), a); }

#elif defined(PYQUEUE_X86)

using Vec = __m128d;
constexpr Index kLanes = 2;
inline Vec load(const double* p) { return _mm_loadu_pd(p); }
inline void store(double* p, Vec v) { _mm_storeu_pd(p, v); }
inline Vec splat(double x) { return _mm_set1_pd(x); }
inline Vec add(Vec a, Vec b) { return _mm_add_pd(a, b); }
inline Vec mul(Vec a, Vec b) { return _mm_mul_pd(a, b); }
inline Vec fma(Vec a, Vec b, Vec c) { return add(mul(a, b), c); }
inline Vec larger(Vec a, Vec b) { return _mm_max_pd(a, b); }
inline Vec magnitude(Vec a) { return _mm_andnot_pd(splat(-0.0), a); }

#else

struct Vec {
  double a, b;
};
constexpr Index kLanes = 2;
inline Vec load(const double* p) { return {p[0], p[1]}; }
inline void store(double* p, Vec v) { p[0] = v.a, p[1] = v.b; }
inline Vec splat(double x) { return {x, x}; }
inline Vec add(Vec x, Vec y) { return {x.a + y.a, x.b + y.b}; }
inline Vec mul(Vec x, Vec y) { return {x.a * y.a, x.b * y.b}; }
inline Vec fma(Vec x, Vec y, Vec z) { return add(mul(x, y), z); }
inline Vec larger(Vec x, Vec y) { return {x.a > y.a ? x.a : y.a, x.b > y.b ? x.b : y.b}; }
inline Vec magnitude(Vec x) { return larger(x, {-x.a, -x.b}); }

#endif

inline double lane_sum(Vec v) {
  double lanes[kLanes], sum = 0;
  store(lanes, v);
  for (double lane : lanes) sum += lane;
  return sum;
}

inline double lane_max(Vec v) {
  double lanes[kLanes], most = 0;
  store(lanes, v);
  for (double lane : lanes) most = lane > most ? lane : most;
  return most;
}
