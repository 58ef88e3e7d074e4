/* The groups' tests of each other's sensors. integrity/votes.py has the equations. */
#include "kernel.h"

enum { CROSS, BOOKS, RATIOS, PRIOR, POSTERIOR, TRANSITION, DECAY, JACOBIAN, INNOVATION, WEIGHTS,
       TAKEN, FADING, CHANNELS, FIGURES };

static void follow_prediction(const Call *call, Size f, double *scratch) {
  const Size n = LENGTH('n'), k = LENGTH('k'), width = LENGTH('s') * LENGTH('m');
  double *cross = DOUBLES(CROSS, f);
  for (Size i = 0; i < k; i++)
    combine(scratch + i * width, DOUBLES(TRANSITION, f) + i * k, cross, k, width);
  memcpy(cross, scratch, k * width * sizeof(double));
  for (Size i = k; i < n; i++) {
    const double decay = *DOUBLES(DECAY, i - k);
    for (Size j = 0; j < width; j++) cross[i * width + j] *= decay;
  }
}

static void add_reading(const Call *call, Size f, Size j, double *shared) {
  const Size n = LENGTH('n'), m = LENGTH('m'), width = LENGTH('s') * m;
  const double *row = DOUBLES(JACOBIAN, j), *figures = DOUBLES(FIGURES, 0);
  combine(shared, row, DOUBLES(PRIOR, f), n, n);
  const double scale = 1.0 / sqrt(fmax(dot(shared, row, n), 0.0) + 1.0 / *DOUBLES(WEIGHTS, j));
  const double normalised = DOUBLES(INNOVATION, f)[j] * scale;
  for (Size s = 0; s < LENGTH('s'); s++) {
    const double fading = *DOUBLES(FADING, s);
    double *cross = DOUBLES(CROSS, f) + s * m + j, *sum = DOUBLES(BOOKS, f) + s * m + j;
    double *variance = sum + width, *excused = variance + width, overlap = 0.0;
    for (Size i = 0; i < n; i++) {
      overlap += row[i] * cross[i * width];
      cross[i * width] = fading * cross[i * width] + scale * shared[i];
    }
    *variance = fabs(fading * (fading * *variance + 2.0 * scale * overlap) + 1.0);
    const double limit = figures[0] * sqrt(*variance), burst = limit * DOUBLES(CHANNELS, 0)[j];
    const double cap = burst < figures[1] ? burst : figures[1];
    *sum = fading * *sum + (fabs(normalised) < cap ? normalised : copysign(cap, normalised));
    *excused = fading * *excused + DOUBLES(CHANNELS, 1)[j] * cap;
    DOUBLES(RATIOS, f)[s * m + j] = fabs(*sum) / (limit + *excused);
  }
}

static void follow_correction(const Call *call, Size f, double *gain, double *seen) {
  const Size n = LENGTH('n'), m = LENGTH('m'), width = LENGTH('s') * m;
  const double *taken = DOUBLES(TAKEN, f);
  double *cross = DOUBLES(CROSS, f), *next = seen;
  for (Size j = 0; j < m; j++)
    if (taken[j] > 0.0) combine((next += width) - width, DOUBLES(JACOBIAN, j), cross, n, width);
  for (Size j = 0; j < m; j++) {
    if (!(taken[j] > 0.0)) continue;
    combine(gain, DOUBLES(JACOBIAN, j), DOUBLES(POSTERIOR, f), n, n);
    for (Size i = 0; i < n; i++)
      if (gain[i] != 0.0) add_scaled(cross + i * width, seen, -taken[j] * gain[i], width);
    seen += width;
  }
}

UNROLLED Outcome vote(const Call *call) {
  const Size n = LENGTH('n'), m = LENGTH('m');
  if (LENGTH('k') + LENGTH('e') != n) return MISFIT;
  double *scratch = malloc((n + (n + m) * LENGTH('s') * m) * sizeof(double));
  if (!scratch) return NO_MEMORY;
  for (Size f = 0; f < LENGTH('f'); f++) {
    follow_prediction(call, f, scratch);
    for (Size j = 0; j < m; j++)
      if (*DOUBLES(WEIGHTS, j) > 0.0) add_reading(call, f, j, scratch);
    follow_correction(call, f, scratch, scratch + n);
  }
  free(scratch);
  return DONE;
}
