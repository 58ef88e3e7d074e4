/* The kernel in C. kernel.py explains the arguments, and numpy_kernel.py is its twin.
 *
 * Each filter takes its readings one at a time, so nothing is inverted, and the zeros of the
 * Jacobians are skipped. Matrices are row-major.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define RESPONSE_MEMORY 0.9995
#define LARGEST_RESPONSE 1e30
#define VAGUE 100.0
#define TIE 1e-4
#define UNTESTABLE 1e-5

typedef Py_ssize_t Size;

/* The loops over the states are too short to pay for themselves. So the work on one filter is
 * compiled as a whole, once for each usual number of states, and for wide vectors too. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define UNROLLED __attribute__((flatten, target_clones("avx2", "default")))
#else
#define UNROLLED __attribute__((flatten))
#endif
#define WITH(size, n, call) case size: n = size; call; break;
#define FOR_EACH_SIZE(n, call)                         \
  switch (n) {                                         \
    WITH(2, n, call) WITH(4, n, call) WITH(6, n, call) \
    WITH(8, n, call) WITH(9, n, call)                  \
    default: call;                                     \
  }

static inline void add_scaled(double *restrict to, const double *restrict from, double factor,
                              Size count) {
  for (Size i = 0; i < count; i++) to[i] += factor * from[i];
}

static inline double dot(const double *a, const double *b, Size count) {
  double sum = 0.0;
  for (Size i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

/* out = row * matrix */
static inline void combine(double *restrict out, const double *row, const double *matrix,
                           Size rows, Size columns) {
  for (Size j = 0; j < columns; j++) out[j] = 0.0;
  for (Size i = 0; i < rows; i++)
    if (row[i] != 0.0) add_scaled(out, matrix + i * columns, row[i], columns);
}

/* row * matrix * row' */
static inline double quadratic(const double *row, const double *matrix, Size n) {
  double sum = 0.0;
  for (Size i = 0; i < n; i++)
    if (row[i] != 0.0) sum += row[i] * dot(matrix + i * n, row, n);
  return sum;
}

/* The inverse standard deviation of a residual; zero if the filter just follows the reading. */
static inline double scale_of(double variance, double weight) {
  return variance > UNTESTABLE * weight ? 1.0 / sqrt(variance) : 0.0;
}

/* ---- Prediction ---- */

typedef struct {
  Size n, moving; /* states in all, and those of the motion */
  const double *jacobian, *noise, *decay, *wander, *widest;
} Motion;

/* out = F * matrix */
static void advance(const Motion *motion, double *out, const double *matrix, Size columns) {
  const Size k = motion->moving;
  for (Size i = 0; i < k; i++)
    combine(out + i * columns, motion->jacobian + i * k, matrix, k, columns);
  for (Size i = k; i < motion->n; i++)
    for (Size j = 0; j < columns; j++)
      out[i * columns + j] = motion->decay[i - k] * matrix[i * columns + j];
}

static void predict_covariance(const Motion *motion, double *covariance, double *scratch) {
  const Size n = motion->n, k = motion->moving;
  advance(motion, scratch, covariance, n);
  for (Size i = 0; i < n; i++)
    for (Size j = 0; j < n; j++) covariance[j * n + i] = scratch[i * n + j];
  advance(motion, scratch, covariance, n);
  for (Size i = 0; i < k; i++) add_scaled(scratch + i * n, motion->noise + i * k, 1.0, k);
  for (Size i = k; i < n; i++) scratch[i * n + i] += motion->wander[i - k];
  for (Size i = 0; i < n; i++)
    for (Size j = 0; j <= i; j++) covariance[i * n + j] = covariance[j * n + i] = scratch[i * n + j];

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
  for (Size i = 0; i < motion->n * m; i++) {
    const double faded = RESPONSE_MEMORY * scratch[i];
    response[i] = fabs(faded) < LARGEST_RESPONSE ? faded : copysign(LARGEST_RESPONSE, faded);
  }
}

UNROLLED static void predict_one(Motion motion, double *covariance, double *response, Size m,
                                 double *scratch) {
  FOR_EACH_SIZE(motion.n, predict_filter(&motion, covariance, response, m, scratch))
}

/* ---- Correction ---- */

typedef struct {
  Size n, m; /* states and channels */
  double *state, *covariance, *response;
  const double *jacobian, *innovation, *weights, *limits;
  const int64_t *groups;
  double *sudden, *lasting, *lasting_scale, *spread;
  bool *dropped;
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
    if (miss * miss * weight > limit * limit * (1.0 + vagueness) && vagueness < VAGUE)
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
  worst = fmax(worst * (1.0 - TIE), 1.0);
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
    for (Size i = 0; i < n; i++) add_scaled(pass->covariance + i * n, gain, -precision * gain[i], n);
    for (Size i = 0; i < n; i++) gain[i] *= precision;
    pass->precision[j] = precision;
    pass->white[j] = filter->innovation[j] - dot(row, pass->step, n);
    add_scaled(pass->step, gain, pass->white[j], n);
  }
  for (Size j = 0; j < m; j++) {
    filter->sudden[j] = 0.0;
    if (!is_taken(filter, j)) continue;
    const double *row = filter->jacobian + j * n, weight = filter->weights[j];
    const double kept = 1.0 - weight * quadratic(row, pass->covariance, n);
    const double misfit = weight * (filter->innovation[j] - dot(row, pass->step, n));
    filter->sudden[j] = misfit * scale_of(weight * kept, weight);
  }
}

/* Run the same filter on a unit bias of each channel, and correlate the two runs' innovations. */
static void follow_biases(Filter *filter, const Pass *pass) {
  const Size n = filter->n, m = filter->m;
  double *restrict pattern = pass->pattern, *restrict variance = filter->lasting_scale;
  for (Size j = 0; j < m; j++) {
    if (!is_taken(filter, j)) continue;
    combine(pattern, filter->jacobian + j * n, filter->response, n, m);
    pattern[j] -= 1.0;
    add_scaled(filter->lasting, pattern, -pass->white[j] * pass->precision[j], m);
    for (Size i = 0; i < m; i++) variance[i] += pattern[i] * pattern[i] * pass->precision[j];
    for (Size i = 0; i < n; i++)
      add_scaled(filter->response + i * m, pattern, -pass->gains[j * n + i], m);
  }
  for (Size j = 0; j < m; j++) {
    variance[j] = is_taken(filter, j) ? scale_of(variance[j], filter->weights[j]) : 0.0;
    filter->lasting[j] *= variance[j];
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

/* ---- The Python side ---- */

static Size count(const Py_buffer *array) { return array->len / (Size)sizeof(double); }

static bool is_shared_or_stacked(const Py_buffer *array, Size each, Size filters) {
  return count(array) == each || count(array) == filters * each;
}

static const double *matrix_of(const Py_buffer *array, Size each, Size filter) {
  return (const double *)array->buf + (count(array) == each ? 0 : filter * each);
}

static PyObject *finish(Py_buffer *arrays, int number, bool fits, double *scratch) {
  while (number--) PyBuffer_Release(arrays + number);
  if (!fits) return PyErr_Format(PyExc_ValueError, "The arrays' shapes do not fit together.");
  if (!scratch) return PyErr_NoMemory();
  PyMem_Free(scratch);
  Py_RETURN_NONE;
}

static PyObject *predict(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { COVARIANCE, RESPONSE, JACOBIAN, NOISE, DECAY, WANDER, WIDEST, ARRAYS };
  Py_buffer a[ARRAYS];
  Size tested;
  if (!PyArg_ParseTuple(arguments, "w*w*y*y*y*y*y*n", a, a + 1, a + 2, a + 3, a + 4, a + 5, a + 6,
                        &tested))
    return NULL;
  const Size n = count(a + WIDEST), k = n - count(a + DECAY);
  const Size filters = k > 0 ? count(a + COVARIANCE) / (n * n) : 0;
  const Size m = k > 0 && tested > 0 ? count(a + RESPONSE) / (tested * n) : 0;
  const bool fits = filters > 0 && tested <= filters && count(a + WANDER) == n - k &&
                    is_shared_or_stacked(a + JACOBIAN, k * k, filters) &&
                    is_shared_or_stacked(a + NOISE, k * k, filters);
  double *scratch = fits ? PyMem_Malloc(n * (n + m) * sizeof(double)) : NULL;
  for (Size f = 0; scratch && f < filters; f++) {
    const Motion motion = {n, k, matrix_of(a + JACOBIAN, k * k, f), matrix_of(a + NOISE, k * k, f),
                           a[DECAY].buf, a[WANDER].buf, a[WIDEST].buf};
    double *response = f < tested ? (double *)a[RESPONSE].buf + f * n * m : NULL;
    predict_one(motion, (double *)a[COVARIANCE].buf + f * n * n, response, m, scratch);
  }
  return finish(a, ARRAYS, fits, scratch);
}

static PyObject *correct(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { STATE, COVARIANCE, RESPONSE, JACOBIAN, INNOVATION, WEIGHTS, LIMITS, GROUPS, NUMBERS,
         DROPPED, ARRAYS };
  Py_buffer a[ARRAYS];
  int rounds;
  if (!PyArg_ParseTuple(arguments, "w*w*w*y*y*y*y*y*w*w*i", a, a + 1, a + 2, a + 3, a + 4, a + 5,
                        a + 6, a + 7, a + 8, a + 9, &rounds))
    return NULL;
  const Size m = count(a + GROUPS), cells = count(a + WEIGHTS), filters = m ? cells / m : 0;
  const Size n = filters ? count(a + STATE) / filters : 0;
  const bool fits = n > 0 && count(a + COVARIANCE) == filters * n * n &&
                    is_shared_or_stacked(a + JACOBIAN, m * n, filters) &&
                    count(a + INNOVATION) == cells && count(a + LIMITS) == cells &&
                    count(a + NUMBERS) == 4 * cells && a[DROPPED].len == cells;
  double *scratch = fits ? PyMem_Malloc((n * (n + 1 + m) + 3 * m) * sizeof(double)) : NULL;
  for (Size f = 0; scratch && f < filters; f++) {
    double *gains = scratch + n * (n + 1), *rest = gains + m * n;
    const Pass pass = {scratch, scratch + n * n, gains, rest, rest + m, rest + 2 * m};
    double *numbers = (double *)a[NUMBERS].buf + f * m;
    const bool is_tested = (f + 1) * n * m <= count(a + RESPONSE);
    const Filter filter = {
        .n = n,
        .m = m,
        .state = (double *)a[STATE].buf + f * n,
        .covariance = (double *)a[COVARIANCE].buf + f * n * n,
        .response = is_tested ? (double *)a[RESPONSE].buf + f * n * m : NULL,
        .jacobian = matrix_of(a + JACOBIAN, m * n, f),
        .innovation = (double *)a[INNOVATION].buf + f * m,
        .weights = (double *)a[WEIGHTS].buf + f * m,
        .limits = (double *)a[LIMITS].buf + f * m,
        .groups = a[GROUPS].buf,
        .sudden = numbers,
        .lasting = numbers + cells,
        .lasting_scale = numbers + 2 * cells,
        .spread = numbers + 3 * cells,
        .dropped = (bool *)a[DROPPED].buf + f * m,
    };
    correct_one(filter, pass, rounds);
  }
  return finish(a, ARRAYS, fits, scratch);
}

static PyMethodDef functions[] = {
    {"predict", predict, METH_VARARGS, "Move the covariances and the responses one tick ahead."},
    {"correct", correct, METH_VARARGS, "Correct the filters, and fill in `numbers` and `dropped`."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&definition); }
