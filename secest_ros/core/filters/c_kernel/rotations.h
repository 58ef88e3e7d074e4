/* Vectors and 3 x 3 matrices, by value. */
#pragma once

#include "kernel.h"

typedef struct {
  double at[3];
} Vector;
typedef struct {
  Vector row[3];
} Matrix;

#define EACH(i) for (int i = 0; i < 3; i++)
#define STEEPEST 1e-6

static const Matrix IDENTITY = {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}};

static inline Vector load(const double *from) { return (Vector){{from[0], from[1], from[2]}}; }
static inline void store(double *to, Vector v) { EACH(i) to[i] = v.at[i]; }
static inline Matrix load_matrix(const double *from) {
  return (Matrix){{load(from), load(from + 3), load(from + 6)}};
}

static inline Vector scaled(Vector v, double factor) {
  EACH(i) v.at[i] *= factor;
  return v;
}

/* a + factor * b */
static inline Vector plus(Vector a, Vector b, double factor) {
  EACH(i) a.at[i] += factor * b.at[i];
  return a;
}

static inline double inner(Vector a, Vector b) {
  return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

static inline Vector cross(Vector a, Vector b) {
  return (Vector){{a.at[1] * b.at[2] - a.at[2] * b.at[1], a.at[2] * b.at[0] - a.at[0] * b.at[2],
                   a.at[0] * b.at[1] - a.at[1] * b.at[0]}};
}

static inline Matrix skew(Vector v) {
  return (Matrix){{{{0, -v.at[2], v.at[1]}}, {{v.at[2], 0, -v.at[0]}}, {{-v.at[1], v.at[0], 0}}}};
}

static inline Matrix transposed(Matrix m) {
  Matrix out;
  EACH(i) EACH(j) out.row[i].at[j] = m.row[j].at[i];
  return out;
}

static inline Vector times(Matrix m, Vector v) {
  return (Vector){{inner(m.row[0], v), inner(m.row[1], v), inner(m.row[2], v)}};
}

static inline Matrix product(Matrix a, Matrix b) {
  Matrix out;
  EACH(i) EACH(j) {
    const double *row = a.row[i].at;
    out.row[i].at[j] = row[0] * b.row[0].at[j] + row[1] * b.row[1].at[j] + row[2] * b.row[2].at[j];
  }
  return out;
}

/* a * first + b * second */
static inline Matrix blend(Matrix first, double a, Matrix second, double b) {
  EACH(i) first.row[i] = plus(scaled(first.row[i], a), second.row[i], b);
  return first;
}

static inline Matrix exponential(Vector v) {
  const double square = inner(v, v);
  double sine = 1 - square / 6 * (1 - square / 20), versine = 0.5 - square / 24 * (1 - square / 30);
  if (square > 1e-4)
    sine = sin(sqrt(square)) / sqrt(square), versine = (1 - cos(sqrt(square))) / square;
  const Matrix k = skew(v);
  return blend(blend(IDENTITY, 1, k, sine), 1, product(k, k), versine);
}

static inline double euler_angle(Matrix r, int axis) {
  if (axis == 0) return atan2(r.row[2].at[1], r.row[2].at[2]);
  if (axis == 1) return atan2(-r.row[2].at[0], hypot(r.row[0].at[0], r.row[1].at[0]));
  return atan2(r.row[1].at[0], r.row[0].at[0]);
}

static inline Matrix euler_jacobian(Matrix r) {
  const double x = r.row[0].at[0], y = r.row[1].at[0], level = fmax(hypot(x, y), STEEPEST);
  const Vector roll = {{x / level / level, y / level / level, 0}};
  return (Matrix){
      {roll, {{-y / level, x / level, 0}}, plus(IDENTITY.row[2], roll, -r.row[2].at[0])}};
}
