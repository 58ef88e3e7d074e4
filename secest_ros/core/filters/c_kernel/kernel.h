/* The kernel in C. kernel.py explains the arguments, and numpy_kernel/ has each file's twin.
 * Matrices are row-major.
 */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC visibility push(hidden)

typedef ptrdiff_t Size;

/* The loops over the states are too short to pay for a call. So the work on one filter is compiled
 * as a whole, and for wide vectors too. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define UNROLLED __attribute__((flatten, target_clones("avx2", "default")))
#else
#define UNROLLED __attribute__((flatten))
#endif

typedef struct {
  void *data;
  Size stride; /* in elements, from one filter to the next; 0 if all share it */
  double number;
} Argument;

/* What module.c has checked against a function's signature. */
typedef struct {
  Argument arguments[20];
  Size lengths[26];
} Call;

#define LENGTH(letter) (call->lengths[(letter) - 'a'])
#define NUMBER(index) (call->arguments[index].number)
#define ROW(type, index, row) \
  ((type *)call->arguments[index].data + (row) * call->arguments[index].stride)
#define DOUBLES(index, row) ROW(double, index, row)

typedef enum { DONE, NO_MEMORY, MISFIT } Outcome;

Outcome predict(const Call *), correct(const Call *), propagate(const Call *),
    observe(const Call *), report(const Call *), slip(const Call *), preintegrate(const Call *),
    accumulate(const Call *), distances(const Call *), bound(const Call *),
    bound_in_plane(const Call *), pace(const Call *), detect_zero_velocity(const Call *),
    detect_excitation(const Call *), restore_marginal(const Call *),
    allow_for_attitude(const Call *), glide(const Call *), add_scales(const Call *),
    vote(const Call *);

/* F = [jacobian; 0 diag(decay)] and Q = diag(noise, wander). */
typedef struct {
  Size n, moving, columns; /* states in all, and the Jacobian's rows and columns */
  const double *jacobian, *noise, *decay, *wander, *widest;
  double response_memory, largest_response;
} Motion;

/* `response` may be NULL. `scratch` holds n * (2 * n + m) numbers. */
void predict_one(Motion motion, double *covariance, double *response, Size m, double *scratch);

#pragma GCC visibility pop

static inline void add_scaled(double *restrict to, const double *restrict from, double factor,
                              Size count) {
  for (Size i = 0; i < count; i++) to[i] += factor * from[i];
}

/* Four sums side by side, since the compiler may not reorder a single one. */
static inline double dot(const double *a, const double *b, Size count) {
  double sum = 0.0;
  Size i = 0;
  if (count >= 8) {
    double sums[4] = {0};
    for (; i + 4 <= count; i += 4)
      for (int j = 0; j < 4; j++) sums[j] += a[i + j] * b[i + j];
    sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }
  for (; i < count; i++) sum += a[i] * b[i];
  return sum;
}

/* out = row * matrix, skipping the row's zeros */
static inline void combine(double *restrict out, const double *row, const double *matrix, Size rows,
                           Size columns) {
  for (Size j = 0; j < columns; j++) out[j] = 0.0;
  for (Size i = 0; i < rows; i++)
    if (row[i] != 0.0) add_scaled(out, matrix + i * columns, row[i], columns);
}
