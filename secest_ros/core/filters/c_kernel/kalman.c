/* The Kalman filter's two steps. Each filter takes its readings one at a time, so nothing is
 * inverted, and the zeros of the Jacobians are skipped.
 */
#include "kernel.h"

/* Small filters are compiled once for each usual number of states. */
#define WITH(size, n, call) case size: n = size; call; break;
#define FOR_EACH_SIZE(n, call)                         \
  switch (n) {                                         \
    WITH(2, n, call) WITH(4, n, call) WITH(6, n, call) \
    WITH(8, n, call) WITH(9, n, call)                  \
    default: call;                                     \
  }

/* row * matrix * row' */
static inline double quadratic(const double *row, const double *matrix, Size n) {
  double sum = 0.0;
  for (Size i = 0; i < n; i++)
    if (row[i] != 0.0) sum += row[i] * dot(matrix + i * n, row, n);
  return sum;
}

/* The inverse standard deviation of a residual; zero if the filter just follows the reading. */
static inline double scale_of(double variance, double weight, double untestable) {
  return variance > untestable * weight ? 1.0 / sqrt(variance) : 0.0;
}

/* ---- Prediction ---- */

/* out = F * matrix */
static void advance(const Motion *motion, double *out, const double *matrix, Size columns) {
  const Size k = motion->moving, c = motion->columns;
  for (Size i = 0; i < k; i++)
    combine(out + i * columns, motion->jacobian + i * c, matrix, c, columns);
  for (Size i = k; i < motion->n; i++)
    for (Size j = 0; j < columns; j++)
      out[i * columns + j] = motion->decay[i - k] * matrix[i * columns + j];
}

static void predict_covariance(const Motion *motion, double *covariance, double *scratch) {
  const Size n = motion->n, k = motion->moving;
  const Size c = motion->columns;
  const double *restrict decay = motion->decay - k;
  double *restrict rows = scratch, *restrict turned = scratch + k * n; /* J P, and its transpose */
  for (Size i = 0; i < k; i++) combine(rows + i * n, motion->jacobian + i * c, covariance, c, n);
  for (Size i = 0; i < k; i++) {
    for (Size j = 0; j < c; j++) turned[j * k + i] = rows[i * n + j];
    for (Size j = k; j < n; j++)
      covariance[i * n + j] = covariance[j * n + i] = rows[i * n + j] * decay[j];
  }
  for (Size i = 0; i < k; i++) {
    double sums[k]; /* its own array, which can stay in registers */
    combine(sums, motion->jacobian + i * c, turned, c, k);
    memcpy(covariance + i * n, sums, sizeof sums);
    add_scaled(covariance + i * n, motion->noise + i * k, 1.0, k);
    for (Size j = 0; j < i; j++) covariance[j * n + i] = covariance[i * n + j];
  }
  for (Size i = k; i < n; i++) {
    for (Size j = k; j < n; j++) covariance[i * n + j] *= decay[i] * decay[j];
    for (Size j = k; j < i; j++) covariance[j * n + i] = covariance[i * n + j];
    covariance[i * n + i] += motion->wander[i - k];
  }

  for (Size i = 0; i < n; i++) {
    if (covariance[i * n + i] <= motion->widest[i]) continue;
    const double shrink = sqrt(motion->widest[i] / covariance[i * n + i]);
    for (Size j = 0; j < n; j++) {
      covariance[i * n + j] *= shrink;
      covariance[j * n + i] *= shrink;
    }
  }
}

static void predict_filter(const Motion *motion, double *covariance, double *response, Size m,
                           double *scratch) {
  predict_covariance(motion, covariance, scratch);
  if (!response) return;
  advance(motion, scratch, response, m);
  const double memory = motion->response_memory, largest = motion->largest_response;
  for (Size i = 0; i < motion->n * m; i++) {
    const double faded = memory * scratch[i];
    response[i] = fabs(faded) < largest ? faded : copysign(largest, faded);
  }
}

UNROLLED static void predict_sized(Motion motion, double *covariance, double *response, Size m,
                                   double *scratch) {
  if (motion.moving == 12) { /* the inertial model's, which this tells the compiler */
    motion.moving = 12;
    predict_filter(&motion, covariance, response, m, scratch);
    return;
  }
  FOR_EACH_SIZE(motion.n, predict_filter(&motion, covariance, response, m, scratch))
}

void predict_one(Motion motion, double *covariance, double *response, Size m, double *scratch) {
  predict_sized(motion, covariance, response, m, scratch);
}

Outcome predict(const Call *call) {
  enum { COVARIANCE, RESPONSE, JACOBIAN, NOISE, DECAY, WANDER, WIDEST, FIGURES };
  const Size n = LENGTH('n'), m = LENGTH('m'), k = LENGTH('k');
  if (k + LENGTH('e') != n || LENGTH('c') > n) return MISFIT;
  double *scratch = malloc(n * (2 * n + m) * sizeof(double));
  if (!scratch) return NO_MEMORY;
  for (Size f = 0; f < LENGTH('f'); f++) {
    const Motion motion = {n, k, LENGTH('c'), DOUBLES(JACOBIAN, f), DOUBLES(NOISE, f),
                           DOUBLES(DECAY, f), DOUBLES(WANDER, f), DOUBLES(WIDEST, 0),
                           DOUBLES(FIGURES, 0)[0], DOUBLES(FIGURES, 0)[1]};
    double *response = f < LENGTH('t') ? DOUBLES(RESPONSE, f) : NULL;
    predict_one(motion, DOUBLES(COVARIANCE, f), response, m, scratch);
  }
  free(scratch);
  return DONE;
}

/* ---- Correction ---- */

typedef struct {
  Size n, m; /* states and channels */
  double *state, *covariance, *response;
  const double *jacobian, *innovation, *weights, *limits;
  const int64_t *groups;
  double *sudden, *lasting, *lasting_scale, *spread, *sudden_scale;
  bool *dropped;
  double vague, tie, untestable;
} Filter;

/* What taking the readings in turn leaves behind. */
typedef struct {
  double *covariance, *step;
  double *gains, *white, *precision; /* per channel: K, the innovation left, its inverse variance */
  double *pattern;                   /* room for one row of a response */
} Pass;

static inline bool is_taken(const Filter *filter, Size channel) {
  return filter->weights[channel] > 0.0 && !filter->dropped[channel];
}

static void drop_group(Filter *filter, Size channel) {
  for (Size j = 0; j < filter->m; j++)
    if (filter->groups[j] == filter->groups[channel] && filter->weights[j] > 0.0)
      filter->dropped[j] = true;
}

static void drop_unexpected(Filter *filter) {
  for (Size j = 0; j < filter->m; j++) {
    const double weight = filter->weights[j], miss = filter->innovation[j];
    if (!(weight > 0.0)) continue;
    filter->spread[j] = quadratic(filter->jacobian + j * filter->n, filter->covariance, filter->n);
    const double vagueness = filter->spread[j] * weight, limit = filter->limits[j];
    if (miss * miss * weight > limit * limit * (1.0 + vagueness) && vagueness < filter->vague)
      drop_group(filter, j);
  }
}

static bool drop_worst(Filter *filter) {
  double worst = 0.0;
  for (Size j = 0; j < filter->m; j++) {
    const double excess = fabs(filter->sudden[j]) / filter->limits[j];
    if (excess > worst) worst = excess;
  }
  if (!(worst > 1.0)) return false;
  worst = fmax(worst * (1.0 - filter->tie), 1.0);
  for (Size j = 0; j < filter->m; j++)
    if (fabs(filter->sudden[j]) / filter->limits[j] > worst) drop_group(filter, j);
  return true;
}

static void take_readings(Filter *filter, const Pass *pass) {
  const Size n = filter->n, m = filter->m;
  memcpy(pass->covariance, filter->covariance, n * n * sizeof(double));
  memset(pass->step, 0, n * sizeof(double));
  for (Size j = 0; j < m; j++) {
    if (!is_taken(filter, j)) continue;
    const double *row = filter->jacobian + j * n;
    double *gain = pass->gains + j * n;
    combine(gain, row, pass->covariance, n, n);
    const double precision = 1.0 / (fmax(dot(gain, row, n), 0.0) + 1.0 / filter->weights[j]);
    for (Size i = 0; i < n; i++)
      add_scaled(pass->covariance + i * n, gain, -precision * gain[i], n);
    for (Size i = 0; i < n; i++) gain[i] *= precision;
    pass->precision[j] = precision;
    pass->white[j] = filter->innovation[j] - dot(row, pass->step, n);
    add_scaled(pass->step, gain, pass->white[j], n);
  }
  for (Size j = 0; j < m; j++) {
    filter->sudden[j] = filter->sudden_scale[j] = 0.0;
    if (!is_taken(filter, j)) continue;
    const double *row = filter->jacobian + j * n, weight = filter->weights[j];
    const double kept = 1.0 - weight * quadratic(row, pass->covariance, n);
    const double misfit = weight * (filter->innovation[j] - dot(row, pass->step, n));
    const double scale = scale_of(weight * kept, weight, filter->untestable);
    filter->sudden[j] = misfit * scale;
    filter->sudden_scale[j] = scale;
  }
}

/* Run the same filter on a unit bias of each channel, and correlate the two runs' innovations. */
static void follow_biases(Filter *filter, const Pass *pass) {
  const Size n = filter->n, m = filter->m;
  double *restrict pattern = pass->pattern, *restrict variance = filter->lasting_scale;
  double *restrict lasting = filter->lasting;
  for (Size j = 0; j < m; j++) {
    if (!is_taken(filter, j)) continue;
    combine(pattern, filter->jacobian + j * n, filter->response, n, m);
    pattern[j] -= 1.0;
    const double precision = pass->precision[j], pull = -pass->white[j] * precision;
    for (Size i = 0; i < m; i++) {
      lasting[i] += pull * pattern[i];
      variance[i] += pattern[i] * pattern[i] * precision;
    }
    for (Size i = 0; i < n; i++)
      if (pass->gains[j * n + i] != 0.0) /* as it is between axes that have nothing in common */
        add_scaled(filter->response + i * m, pattern, -pass->gains[j * n + i], m);
  }
  for (Size j = 0; j < m; j++) {
    variance[j] =
        is_taken(filter, j) ? scale_of(variance[j], filter->weights[j], filter->untestable) : 0.0;
    lasting[j] *= variance[j];
  }
}

static void correct_filter(Filter *filter, const Pass *pass, int rounds) {
  drop_unexpected(filter);
  do take_readings(filter, pass);
  while (rounds-- > 0 && drop_worst(filter));
  if (filter->response) follow_biases(filter, pass);
  add_scaled(filter->state, pass->step, 1.0, filter->n);
  memcpy(filter->covariance, pass->covariance, filter->n * filter->n * sizeof(double));
}

UNROLLED static void correct_one(Filter filter, Pass pass, int rounds) {
  FOR_EACH_SIZE(filter.n, correct_filter(&filter, &pass, rounds))
}

Outcome correct(const Call *call) {
  enum { STATE, COVARIANCE, RESPONSE, JACOBIAN, INNOVATION, WEIGHTS, LIMITS, GROUPS, NUMBERS,
         DROPPED, ROUNDS, FIGURES };
  const Size n = LENGTH('n'), m = LENGTH('m');
  double *scratch = malloc((n * (n + 1 + m) + 3 * m) * sizeof(double));
  if (!scratch) return NO_MEMORY;
  double *gains = scratch + n * (n + 1), *rest = gains + m * n;
  const Pass pass = {scratch, scratch + n * n, gains, rest, rest + m, rest + 2 * m};
  for (Size f = 0; f < LENGTH('f'); f++) {
    const Filter filter = {
        .n = n,
        .m = m,
        .state = DOUBLES(STATE, f),
        .covariance = DOUBLES(COVARIANCE, f),
        .response = f < LENGTH('t') ? DOUBLES(RESPONSE, f) : NULL,
        .jacobian = DOUBLES(JACOBIAN, f),
        .innovation = DOUBLES(INNOVATION, f),
        .weights = DOUBLES(WEIGHTS, f),
        .limits = DOUBLES(LIMITS, f),
        .groups = ROW(int64_t, GROUPS, 0),
        .sudden = DOUBLES(NUMBERS, 0) + f * m,
        .lasting = DOUBLES(NUMBERS, 1) + f * m,
        .lasting_scale = DOUBLES(NUMBERS, 2) + f * m,
        .spread = DOUBLES(NUMBERS, 3) + f * m,
        .sudden_scale = DOUBLES(NUMBERS, 4) + f * m,
        .dropped = ROW(bool, DROPPED, f),
        .vague = DOUBLES(FIGURES, 0)[0],
        .tie = DOUBLES(FIGURES, 0)[1],
        .untestable = DOUBLES(FIGURES, 0)[2],
    };
    correct_one(filter, pass, (int)NUMBER(ROUNDS));
  }
  free(scratch);
  return DONE;
}
