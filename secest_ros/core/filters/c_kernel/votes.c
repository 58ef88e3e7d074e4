/* The groups' tests of each other's sensors. integrity/votes.py has the equations. */
#include "kernel.h"

enum { CROSS, BOOKS, RATIOS, PRIOR, POSTERIOR, TRANSITION, DECAY, JACOBIAN, INNOVATION, WEIGHTS,
       TAKEN, FADING, CHANNELS, FIGURES };

enum { BLOCK = 16 };

/* out += row * matrix. The rows are wide, so the sums of a block stay in registers. */
static void add_mixture(double *restrict out, const double *row, const double *matrix, Size rows,
                        Size columns) {
  Size j = 0;
  for (; j + BLOCK <= columns; j += BLOCK) {
    double sums[BLOCK];
    for (int b = 0; b < BLOCK; b++) sums[b] = out[j + b];
    for (const double *from = matrix + j, *by = row; by < row + rows; from += columns, by++)
      if (*by != 0.0)
        for (int b = 0; b < BLOCK; b++) sums[b] += *by * from[b];
    for (int b = 0; b < BLOCK; b++) out[j + b] = sums[b];
  }
  for (Size i = 0; i < rows; i++)
    add_scaled(out + j, matrix + i * columns + j, row[i], columns - j);
}

static void follow_prediction(const Call *call, Size f, double *scratch) {
  const Size n = LENGTH('n'), k = LENGTH('k'), width = LENGTH('s') * LENGTH('m');
  double *cross = DOUBLES(CROSS, f);
  memset(scratch, 0, k * width * sizeof(double));
  for (Size i = 0; i < k; i++)
    add_mixture(scratch + i * width, DOUBLES(TRANSITION, f) + i * k, cross, k, width);
  memcpy(cross, scratch, k * width * sizeof(double));
  for (Size i = k; i < n; i++) {
    const double decay = *DOUBLES(DECAY, i - k);
    for (Size j = 0; j < width; j++) cross[i * width + j] *= decay;
  }
}

/* The channels run fastest in every table, so that the loops over them are vectorised. */
typedef struct {
  double *rows, *shared;            /* C', and P C' / sigma or 0 if unheard: n by m each */
  double *scales, *overlaps, *kept; /* m each */
} Channels;

static void weigh_readings(const Call *call, Size f, Channels all, double *shared) {
  const Size n = LENGTH('n'), m = LENGTH('m');
  for (Size j = 0; j < m; j++) {
    const double *row = DOUBLES(JACOBIAN, j), weight = *DOUBLES(WEIGHTS, j);
    if (!(weight > 0.0)) continue;
    combine(shared, row, DOUBLES(PRIOR, f), n, n);
    const double spread = dot(shared, row, n);
    all.scales[j] = 1.0 / sqrt((spread > 0.0 ? spread : 0.0) + 1.0 / weight);
    for (Size i = 0; i < n; i++) all.shared[i * m + j] = all.scales[j] * shared[i];
  }
}

static void fade(double *restrict cross, double *restrict overlaps, const double *row,
                 const double *kept, const double *shared, Size m) {
  for (Size j = 0; j < m; j++) {
    overlaps[j] += row[j] * cross[j];
    cross[j] = kept[j] * cross[j] + shared[j];
  }
}

static void add_readings(const Call *call, Size f, Size s, Channels all) {
  const Size n = LENGTH('n'), m = LENGTH('m'), width = LENGTH('s') * m;
  const double fading = *DOUBLES(FADING, s), *figures = DOUBLES(FIGURES, 0);
  const double *bursts = DOUBLES(CHANNELS, 0), *outlier_rates = DOUBLES(CHANNELS, 1);
  const double *innovation = DOUBLES(INNOVATION, f);
  for (Size j = 0; j < m; j++) {
    all.overlaps[j] = 0.0;
    all.kept[j] = all.scales[j] > 0.0 ? fading : 1.0;
  }
  for (Size i = 0; i < n; i++)
    fade(DOUBLES(CROSS, f) + i * width + s * m, all.overlaps, all.rows + i * m, all.kept,
         all.shared + i * m, m);
  double *sum = DOUBLES(BOOKS, f) + s * m, *variance = sum + width, *excused = variance + width;
  double *ratios = DOUBLES(RATIOS, f) + s * m;
  for (Size j = 0; j < m; j++) {
    if (!(all.scales[j] > 0.0)) continue;
    const double normalised = innovation[j] * all.scales[j];
    const double overlap = all.scales[j] * all.overlaps[j];
    variance[j] = fabs(fading * (fading * variance[j] + 2.0 * overlap) + 1.0);
    const double limit = figures[0] * sqrt(variance[j]), burst = limit * bursts[j];
    const double cap = burst < figures[1] ? burst : figures[1];
    sum[j] = fading * sum[j] + (fabs(normalised) < cap ? normalised : copysign(cap, normalised));
    excused[j] = fading * excused[j] + outlier_rates[j] * cap;
    ratios[j] = fabs(sum[j]) / (limit + excused[j]);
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
  double *tables = calloc((2 * n + 3) * m + n + (n + m) * LENGTH('s') * m, sizeof(double));
  if (!tables) return NO_MEMORY;
  double *vectors = tables + 2 * n * m, *scratch = vectors + 3 * m;
  const Channels all = {tables, tables + n * m, vectors, vectors + m, vectors + 2 * m};
  for (Size j = 0; j < m; j++)
    for (Size i = 0; i < n; i++) all.rows[i * m + j] = DOUBLES(JACOBIAN, j)[i];
  for (Size f = 0; f < LENGTH('f'); f++) {
    follow_prediction(call, f, scratch);
    weigh_readings(call, f, all, scratch);
    for (Size s = 0; s < LENGTH('s'); s++) add_readings(call, f, s, all);
    follow_correction(call, f, scratch, scratch + n);
  }
  free(tables);
  return DONE;
}
