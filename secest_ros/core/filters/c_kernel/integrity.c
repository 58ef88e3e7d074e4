/* The tests of the filters' residuals, and the error bound. */
#include "kernel.h"

/* ---- CUSUM tests ---- */

enum { SUDDEN, LASTING, SQUARE, DRIFT, THRESHOLD };

UNROLLED static bool add_scores(double *restrict sums, const double *restrict test,
                                const double *restrict residuals, const double *restrict allowed,
                                const double *restrict caps, const double *restrict heard,
                                Size rows, Size m) {
  const double gain = test[SUDDEN] + test[LASTING], leniency = fabs(test[LASTING]);
  const double square = test[SQUARE], drift = test[DRIFT], threshold = test[THRESHOLD];
  int64_t failures = 0;
  for (Size row = 0; row < rows * m; row += m)
    for (Size j = 0; j < m; j++) {
      const double residual = residuals[row + j];
      const double score =
          residual * (gain + square * residual) - drift - leniency * allowed[row + j];
      const double sum = sums[row + j] + (score < caps[j] ? score : caps[j]) * heard[j];
      sums[row + j] = sum > 0.0 ? sum : 0.0;
      failures |= sum > threshold;
    }
  return failures;
}

Outcome accumulate(const Call *call) {
  enum { SUMS, TESTS, CAPS, SUDDENS, LASTINGS, SCALES, STANDING, PRESENT, FAILS };
  const Size m = LENGTH('m'), rows = LENGTH('t');
  if (rows > LENGTH('f')) return MISFIT;
  double *heard = malloc((rows + 1) * m * sizeof(double)), *allowed = heard + m;
  if (!heard) return NO_MEMORY;
  for (Size j = 0; j < m; j++) heard[j] = *ROW(bool, PRESENT, j);
  for (Size f = 0; f < rows; f++)
    for (Size j = 0; j < m; j++) {
      const double scale = DOUBLES(SCALES, f)[j], standing = DOUBLES(STANDING, 0)[j];
      allowed[f * m + j] = standing > 0.0 && scale > 0.0 ? standing / scale : 0.0;
    }
  bool fails = false;
  for (Size i = 0; i < LENGTH('q'); i++) {
    const double *test = DOUBLES(TESTS, i);
    const double *residuals = DOUBLES(test[LASTING] != 0.0 ? LASTINGS : SUDDENS, 0);
    fails |= add_scores(DOUBLES(SUMS, i), test, residuals, allowed, DOUBLES(CAPS, i), heard, rows, m);
  }
  *ROW(bool, FAILS, 0) = fails;
  free(heard);
  return DONE;
}

/* ---- Distances from coasting copies ---- */

/* Solve a positive definite system in place, by Gaussian elimination. */
static void solve(double *matrix, double *vector, Size d) {
  for (Size i = 0; i < d; i++)
    for (Size j = i + 1; j < d; j++) {
      const double factor = matrix[j * d + i] / matrix[i * d + i];
      add_scaled(matrix + j * d, matrix + i * d, -factor, d);
      vector[j] -= factor * vector[i];
    }
  for (Size i = d; i-- > 0;)
    vector[i] = (vector[i] - dot(matrix + i * d + i + 1, vector + i + 1, d - i - 1)) /
                matrix[i * d + i];
}

UNROLLED Outcome distances(const Call *call) {
  enum { COVARIANCE, JACOBIAN, MISSES, WEIGHTS, SHORTFALL, PARTS, FIRST };
  const Size n = LENGTH('n'), d = LENGTH('d'), first = (Size)NUMBER(FIRST);
  if (first < 0 || first + d > LENGTH('m')) return MISFIT;
  double *spread = malloc((d * d + d + n) * sizeof(double));
  if (!spread) return NO_MEMORY;
  double *roots = spread + d * d, *seen = roots + d;
  for (Size i = 0; i < d; i++) roots[i] = sqrt(DOUBLES(WEIGHTS, 0)[i]);
  for (Size f = 0; f < LENGTH('f'); f++) {
    const double *rows = DOUBLES(JACOBIAN, f) + first * n, *misses = DOUBLES(MISSES, f);
    double *parts = DOUBLES(PARTS, f);
    for (Size i = 0; i < d; i++) {
      combine(seen, rows + i * n, DOUBLES(COVARIANCE, f), n, n);
      add_scaled(seen, rows + i * n, *DOUBLES(SHORTFALL, f), n < 2 ? n : 2);
      for (Size j = 0; j < d; j++)
        spread[i * d + j] = roots[i] * roots[j] * dot(seen, rows + j * n, n);
      spread[i * d + i] = (spread[i * d + i] + 1.0) * (1.0 + 1e-9);
      parts[i] = misses[i] * roots[i];
    }
    solve(spread, parts, d);
    for (Size i = 0; i < d; i++) parts[i] *= misses[i] * roots[i];
  }
  free(spread);
  return DONE;
}

/* ---- The protection level ---- */

static double root(double variance) { return sqrt(variance < 0.0 ? 0.0 : variance); }

Outcome bound(const Call *call) {
  enum { STATES, COVARIANCES, IS_ANGLE, UNKNOWN, BOUND, DEVIATIONS };
  const Size k = LENGTH('k');
  double *bounds = DOUBLES(BOUND, 0);
  memset(bounds, 0, k * sizeof(double));
  for (Size f = 0; f < LENGTH('f'); f++)
    for (Size i = 0; i < k; i++) {
      const double variance = DOUBLES(COVARIANCES, f)[i * k + i];
      double apart = DOUBLES(STATES, f)[i] - DOUBLES(STATES, 0)[i];
      if (*ROW(bool, IS_ANGLE, i)) apart = remainder(apart, 2 * M_PI);
      const double reach = fabs(apart) + NUMBER(DEVIATIONS) * root(variance);
      if (variance >= *DOUBLES(UNKNOWN, i) || isnan(reach)) bounds[i] = INFINITY;
      else if (reach > bounds[i]) bounds[i] = reach;
    }
  return DONE;
}

Outcome bound_in_plane(const Call *call) {
  enum { STATES, COVARIANCES, AXES, UNKNOWN, BOUNDS, TRACK, ON_LINE, IN_PLANE };
  const Size k = LENGTH('k'), x = *ROW(int64_t, AXES, 0), y = *ROW(int64_t, AXES, 1);
  if (x < 0 || x >= k || y < 0 || y >= k) return MISFIT;
  const double c = cos(NUMBER(TRACK)), s = sin(NUMBER(TRACK)), z = NUMBER(ON_LINE);
  const double surplus = NUMBER(IN_PLANE) * NUMBER(IN_PLANE) - z * z;
  double *bounds = DOUBLES(BOUNDS, 0);
  memset(bounds, 0, 4 * sizeof(double));
  for (Size f = 0; f < LENGTH('f'); f++) {
    const double *P = DOUBLES(COVARIANCES, f), *state = DOUBLES(STATES, f);
    const double xx = P[x * k + x], xy = P[x * k + y], yy = P[y * k + y];
    const double dx = state[x] - DOUBLES(STATES, 0)[x], dy = state[y] - DOUBLES(STATES, 0)[y];
    const double mean = (xx + yy) / 2, spread = sqrt((xx - mean) * (xx - mean) + xy * xy);
    const double along = c * c * xx + 2 * c * s * xy + s * s * yy;
    const double radius = root(z * z * (mean + spread) + surplus * (mean - spread));
    const double reach[4] = {sqrt(dx * dx + dy * dy) + radius,
                             fabs(c * dx + s * dy) + z * root(along),
                             fabs(c * dy - s * dx) + z * root(xx + yy - along), radius};
    const bool is_unknown = xx >= *DOUBLES(UNKNOWN, x) || yy >= *DOUBLES(UNKNOWN, y);
    for (int i = 0; i < (f ? 3 : 4); i++)
      if (is_unknown || isnan(reach[i])) bounds[i] = INFINITY;
      else if (reach[i] > bounds[i]) bounds[i] = reach[i];
  }
  return DONE;
}
