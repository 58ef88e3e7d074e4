/* East, north and up at a position in the map. models/earth.py has the equations. */
#pragma once

#include "rotations.h"

typedef struct {
  double curvature, flattening, pole_y, pole_z;
} Earth;

static inline Vector normal_at(const Earth *earth, Vector position) {
  const Vector pole = {{0, earth->pole_y, earth->pole_z}};
  const Vector stretched = plus(position, pole, earth->flattening * inner(pole, position));
  return plus(IDENTITY.row[2], stretched, earth->curvature);
}

static inline Vector unit(Vector v, Vector instead) {
  const double size = sqrt(inner(v, v));
  return size > 1e-12 ? scaled(v, 1 / size) : instead;
}

/* The rotation from east, north and up to the map. */
static inline Matrix local_frame(const Earth *earth, Vector position) {
  if (earth->curvature == 0.0) return IDENTITY;
  const Vector pole = {{0, earth->pole_y, earth->pole_z}};
  const Vector up = unit(normal_at(earth, position), IDENTITY.row[2]);
  const Vector east = unit(cross(pole, up), IDENTITY.row[0]);
  return transposed((Matrix){{east, cross(up, east), up}});
}

static inline double height_at(const Earth *earth, Vector position) {
  const Vector normal = normal_at(earth, position);
  return (position.at[2] + inner(position, normal)) / (1 + sqrt(inner(normal, normal)));
}
