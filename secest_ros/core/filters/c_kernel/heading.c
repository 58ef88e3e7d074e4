/* Keeps a filter from learning its heading out of its own noise. */
#include "kernel.h"

/* As in numpy_kernel/heading.py. */
typedef struct {
  double period, lever, gate, mean_gate, mean_gain, error_share, push_gain, vaguest_push, window,
      patience;
} Limits;
typedef struct {
  double mean[2], lever[2], excited_for, aided_for;
} Books;

static bool is_moving(Books *books, const double *signal, double variance, double gain,
                      double gate) {
  for (int i = 0; i < 2; i++) books->mean[i] += gain * (signal[i] - books->mean[i]);
  return dot(books->mean, books->mean, 2) > gate * gate * variance;
}

Outcome detect_excitation(const Call *call) {
  enum { STATE, COVARIANCE, WEIGHTS, PUSHES, IS_FREE, CHANNELS, BOOKS, HELD, PLACES, LIMITS };
  enum { LEVER_X, LEVER_Y, BASELINE, IS_HEADING };
  const Size n = LENGTH('n');
  const int64_t speed = *ROW(int64_t, PLACES, 0), turn = *ROW(int64_t, PLACES, 1);
  if (speed < 0 || speed + 1 >= n || turn < 0 || turn >= n) return MISFIT;
  if (LENGTH('l') * sizeof(double) != sizeof(Limits)) return MISFIT;
  const Limits *limits = (const Limits *)DOUBLES(LIMITS, 0);
  for (Size f = 0; f < LENGTH('f'); f++) {
    Books *books = (Books *)DOUBLES(BOOKS, f);
    const double *state = DOUBLES(STATE, f), *push = DOUBLES(PUSHES, f);
    const double *spread = DOUBLES(COVARIANCE, f) + speed * (n + 1);
    const double variance = spread[0] + spread[n + 1], swing = limits->lever * state[turn];
    double squares = swing * swing;
    bool is_excited;
    if (*ROW(bool, IS_FREE, f)) {
      const double gain = limits->push_gain, slow = fmin(push[2], limits->vaguest_push);
      is_excited = is_moving(books, push, slow + push[3] * gain / (2 - gain), gain,
                             limits->mean_gate);
      is_excited |= dot(push, push, 2) > limits->gate * limits->gate * (slow + push[3]);
    } else {
      is_excited = is_moving(books, state + speed, variance * limits->error_share,
                             limits->mean_gain, limits->mean_gate);
      squares += dot(state + speed, state + speed, 2);
    }
    is_excited |= squares > limits->gate * limits->gate * variance;
    books->aided_for -= limits->period;
    for (Size j = 0; j < LENGTH('m'); j++) {
      if (!(DOUBLES(WEIGHTS, f)[j] > 0)) continue;
      const double *channel = DOUBLES(CHANNELS, j);
      is_excited |= channel[IS_HEADING] > 0;
      if (!(channel[BASELINE] > 0)) continue;
      if (channel[BASELINE] < INFINITY) {
        const double x = channel[LEVER_X] - books->lever[0], y = channel[LEVER_Y] - books->lever[1];
        is_excited |= books->aided_for > 0 && x * x + y * y > channel[BASELINE] * channel[BASELINE];
        memcpy(books->lever, channel, sizeof books->lever);
      }
      books->aided_for = limits->patience;
    }
    books->excited_for = is_excited ? limits->window : books->excited_for - limits->period;
    *ROW(bool, HELD, f) = books->aided_for > 0 && books->excited_for <= 0;
  }
  return DONE;
}

UNROLLED Outcome restore_marginal(const Call *call) {
  enum { STATE, COVARIANCE, RESPONSE, ROWS, OLD_STATE, OLD_COVARIANCE, OLD_RESPONSE, FIRST };
  const Size n = LENGTH('n'), m = LENGTH('m'), h = LENGTH('h'), first = (Size)NUMBER(FIRST);
  if (h < 1 || h > 2 || first < 0 || first + h > n || LENGTH('t') > LENGTH('f')) return MISFIT;
  double *slopes = malloc((3 * n + 2 * m) * sizeof(double)); /* N', h by n */
  if (!slopes) return NO_MEMORY;
  double *added = slopes + 2 * n, *lost = added + n;
  for (Size f = 0; f < LENGTH('f'); f++) {
    if (!*ROW(bool, ROWS, f)) continue;
    double *state = DOUBLES(STATE, f), *covariance = DOUBLES(COVARIANCE, f);
    const double *block = covariance + first * (n + 1);
    /* A heading on the unit circle has no variance along its radius. */
    const double ridge = 1e-9 * (block[0] + block[(h - 1) * (n + 1)]) + 1e-100;
    const double a = block[0] + ridge, b = h > 1 ? block[1] : 0.0;
    const double d = h > 1 ? block[n + 1] + ridge : 1.0, determinant = a * d - b * b;
    const double inverse[2][2] = {{d / determinant, -b / determinant},
                                  {-b / determinant, a / determinant}};
    double moved[2], shrunk[2][2];
    for (Size i = 0; i < h; i++) {
      combine(slopes + i * n, inverse[i], covariance + first * n, h, n);
      moved[i] = DOUBLES(OLD_STATE, f)[i] - state[first + i];
      for (Size j = 0; j < h; j++)
        shrunk[i][j] = DOUBLES(OLD_COVARIANCE, f)[i * h + j] - block[i * n + j];
    }
    for (Size i = 0; i < h; i++) {
      add_scaled(state, slopes + i * n, moved[i], n);
      combine(added, shrunk[i], slopes, h, n);
      for (Size j = 0; j < n; j++) add_scaled(covariance + j * n, added, slopes[i * n + j], n);
    }
    if (f >= LENGTH('t')) continue;
    double *response = DOUBLES(RESPONSE, f);
    for (Size j = 0; j < h * m; j++)
      lost[j] = DOUBLES(OLD_RESPONSE, f)[j] - response[first * m + j];
    for (Size i = 0; i < h; i++)
      for (Size j = 0; j < n; j++) add_scaled(response + j * m, lost + i * m, slopes[i * n + j], m);
  }
  free(slopes);
  return DONE;
}
