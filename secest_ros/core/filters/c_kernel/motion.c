/* The matrices of a motion that follows a model. */
#include <complex.h>

#include "kernel.h"

enum { PLACE = 0, HEADING = 2, VELOCITY = 4, TURN = 6, PLANAR = 7, NOISES = 6 };

static inline void put_column(double *matrix, Size width, Size row, Size column,
                              double complex value) {
  matrix[row * width + column] = creal(value);
  matrix[(row + 1) * width + column] = cimag(value);
}

/* The 2 x 2 block that multiplies by a complex factor. */
static inline void put_product(double *matrix, Size width, Size row, Size column,
                               double complex factor) {
  put_column(matrix, width, row, column, factor);
  put_column(matrix, width, row, column + 1, I * factor);
}

Outcome glide(const Call *call) {
  enum { STATE, COVARIANCE, BODY_NOISE, MOVED, JACOBIAN, NOISE, PERIOD, ALIGNED };
  const Size n = LENGTH('n');
  if (n < PLANAR) return MISFIT;
  const double period = NUMBER(PERIOD);
  for (Size f = 0; f < LENGTH('f'); f++) {
    const double *state = DOUBLES(STATE, f), *yaws = DOUBLES(COVARIANCE, f) + HEADING * (n + 1);
    double *moved = DOUBLES(MOVED, f), *jacobian = DOUBLES(JACOBIAN, f);
    const double cos_ = state[HEADING], sin_ = state[HEADING + 1];
    const double square = fmax(cos_ * cos_ + sin_ * sin_, 1e-12);
    const double by_cos = -sin_ / square, by_sin = cos_ / square;
    const bool is_known = by_cos * (yaws[0] * by_cos + yaws[1] * by_sin) +
                              by_sin * (yaws[n] * by_cos + yaws[n + 1] * by_sin) <
                          NUMBER(ALIGNED);
    const double complex heading = is_known ? cexp(I * atan2(sin_, cos_)) : cos_ + I * sin_;
    const double complex half_turn = cexp(0.5 * I * period * state[TURN]);
    const double complex way = half_turn * (state[VELOCITY] + I * state[VELOCITY + 1]) * period;
    const double complex step = heading * way, turned = heading * half_turn * half_turn;

    memcpy(moved, state, n * sizeof(double));
    moved[PLACE] += creal(step), moved[PLACE + 1] += cimag(step);
    moved[HEADING] = creal(turned), moved[HEADING + 1] = cimag(turned);

    memset(jacobian, 0, PLANAR * PLANAR * sizeof(double));
    for (Size i = 0; i < PLANAR; i++) jacobian[i * (PLANAR + 1)] = 1.0;
    const double complex along[2] = {is_known ? I * heading * by_cos : 1.0,
                                     is_known ? I * heading * by_sin : I};
    for (Size i = 0; i < 2; i++) {
      put_column(jacobian, PLANAR, PLACE, HEADING + i, way * along[i]);
      put_column(jacobian, PLANAR, HEADING, HEADING + i, half_turn * half_turn * along[i]);
    }
    put_product(jacobian, PLANAR, PLACE, VELOCITY, heading * half_turn * period);
    put_column(jacobian, PLANAR, PLACE, TURN, 0.5 * I * period * step);
    put_column(jacobian, PLANAR, HEADING, TURN, I * period * turned);

    double spread[PLANAR * NOISES] = {0}, row[NOISES];
    put_product(spread, NOISES, PLACE, 0, heading * half_turn);
    put_column(spread, NOISES, HEADING, 2, I * turned);
    for (Size i = 0; i < 3; i++) spread[(VELOCITY + i) * NOISES + 3 + i] = 1.0;
    for (Size i = 0; i < PLANAR; i++) {
      combine(row, spread + i * NOISES, DOUBLES(BODY_NOISE, f), NOISES, NOISES);
      for (Size j = 0; j < PLANAR; j++)
        DOUBLES(NOISE, f)[i * PLANAR + j] = dot(row, spread + j * NOISES, NOISES);
    }
  }
  return DONE;
}

Outcome add_scales(const Call *call) {
  enum { JACOBIAN, NOISE, CORRECTION, USES, CHANNELS, RATES, PACES, WIDE_JACOBIAN, WIDE_NOISE };
  const Size k = LENGTH('k'), s = LENGTH('s'), c = LENGTH('c');
  const int64_t *channels = ROW(int64_t, CHANNELS, 0);
  if (c != k + s || k > LENGTH('n')) return MISFIT;
  for (Size j = 0; j < s; j++)
    if (channels[j] < 0 || channels[j] >= LENGTH('m')) return MISFIT;
  for (Size f = 0; f < LENGTH('f'); f++) {
    const double *given = DOUBLES(JACOBIAN, f);
    const bool *uses = ROW(bool, USES, f);
    double *jacobian = DOUBLES(WIDE_JACOBIAN, f), *noise = DOUBLES(WIDE_NOISE, f);
    memset(jacobian, 0, c * c * sizeof(double));
    memset(noise, 0, c * c * sizeof(double));
    for (Size i = 0; i < k; i++) {
      memcpy(jacobian + i * c, given + i * k, k * sizeof(double));
      memcpy(noise + i * c, DOUBLES(NOISE, f) + i * k, k * sizeof(double));
    }
    for (Size j = 0; j < s; j++) {
      jacobian[(k + j) * (c + 1)] = DOUBLES(PACES, 0)[j];
      noise[(k + j) * (c + 1)] = DOUBLES(PACES, 1)[j];
    }
    for (Size rate = 0; rate < k; rate++) {
      const double *reads = DOUBLES(RATES, rate);
      double readers = 0.0;
      for (Size j = 0; j < s; j++) readers += reads[j] * uses[channels[j]];
      if (!(readers > 0.0)) continue;
      const double share = -DOUBLES(CORRECTION, f)[rate] / readers;
      for (Size i = 0; i < k; i++)
        for (Size j = 0; j < s; j++)
          jacobian[i * c + k + j] += given[i * k + rate] * share * reads[j] * uses[channels[j]];
    }
  }
  return DONE;
}
