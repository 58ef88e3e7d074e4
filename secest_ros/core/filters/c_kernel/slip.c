/* Lets an odometer's slow error leap when the IMU has not felt what the odometer reports. */
#include "kernel.h"

/* As Limits in numpy_kernel/slip.py. */
typedef struct {
  double correction_time, correction_gate, innovation_gate, change_gate, settling_time, end_gate,
      young_end_gate, least, plain_gate, long_slip, hold_off, acceleration, largest, dead_band,
      least_gain, opening;
} Limits;
typedef struct {
  double correction, correction_variance, recent, unsteady, open_for, duration, hold_off, speed,
      steady;
} Memory;
typedef struct {
  int64_t channel, place, scale, speed;
} Places;

typedef struct {
  Size n, m;
  double *state, *covariance, *innovation, *jacobian;
} Filter;

static inline double square(double value) { return value * value; }

/* Take it as read that the slip is zero. */
static void end_slip(const Filter *filter, Size place, double variance, double *spread) {
  const Size n = filter->n;
  const double factor = -filter->state[place] / variance;
  memcpy(spread, filter->covariance + place * n, n * sizeof(double));
  add_scaled(filter->state, spread, factor, n);
  for (Size i = 0; i < n; i++)
    add_scaled(filter->covariance + i * n, spread, -spread[i] / variance, n);
  for (Size j = 0; j < filter->m; j++)
    filter->innovation[j] -= factor * dot(filter->jacobian + j * n, spread, n);
}

UNROLLED static void follow(const Filter *filter, Memory *own, Memory *lead, Places at,
                            double noise, double period, double keep, double usual,
                            const Limits *limits, double *spread) {
  const Size n = filter->n;
  double *row = filter->jacobian + at.channel * n, *miss = filter->innovation + at.channel;
  double *slip = filter->state + at.place, *slip_variance = filter->covariance + at.place * (n + 1);
  const double settled = *slip_variance + usual;
  const double gate = own->open_for > limits->long_slip ? limits->end_gate : limits->young_end_gate;
  if (own->open_for > 0 && own->unsteady <= 0 &&
      square(*slip) < square(gate) * settled + square(limits->least)) {
    const double left = square(limits->end_gate * *slip);
    *slip_variance += left;
    filter->covariance[at.speed * (n + 1)] += left;
    filter->covariance[at.speed * n + at.place] -= left;
    filter->covariance[at.place * n + at.speed] -= left;
    end_slip(filter, at.place, settled + left, spread);
    own->open_for = own->duration = 0.0;
  }
  const double speed = filter->state[at.speed], band = limits->dead_band * sqrt(noise);
  const bool is_risky =
      own->hold_off > 0 && fabs(speed - own->speed) > band + limits->acceleration * period;
  own->speed = fmin(fmax(own->speed, speed - band), speed + band);
  if (at.scale) {
    const double change = fmin(fmax(lead->steady, speed - band), speed + band) - lead->steady;
    lead->steady += change;
    row[at.scale] += lead->steady - speed;
    double *covariance = filter->covariance;
    const double share = change / fmax(row[at.speed], limits->least_gain);
    add_scaled(covariance + at.speed * n, covariance + at.scale * n, -share, n);
    for (Size i = 0; i < n; i++)
      covariance[i * n + at.speed] -= share * covariance[i * n + at.scale];
  }
  combine(spread, row, filter->covariance, n, n);
  const double variance = dot(spread, row, n) + noise, share = spread[at.speed] / variance;
  const double before = keep * own->correction;
  const double vagueness = square(keep) * own->correction_variance;
  own->correction = before + share * *miss;
  own->correction_variance = vagueness + square(share) * variance;
  const bool leaps =
      own->unsteady <= 0 &&
      (square(own->correction) > square(limits->correction_gate) * own->correction_variance ||
       square(*miss) > square(limits->innovation_gate) * variance || is_risky);
  if (leaps) {
    filter->state[at.speed] -= before;
    for (Size j = 0; j < filter->m; j++)
      filter->innovation[j] += filter->jacobian[j * n + at.speed] * before;
    filter->covariance[at.speed * (n + 1)] += vagueness;
  }
  if (leaps || own->unsteady > 0) {
    *slip_variance += limits->opening * (square(*miss) + noise);
    own->correction = own->correction_variance = 0.0;
    const bool moves = square(*slip - own->recent) > square(limits->change_gate) * noise;
    own->unsteady =
        leaps || moves || is_risky ? limits->settling_time : fmax(own->unsteady - period, 0.0);
  }
  if (leaps || own->open_for > 0) own->open_for += period;
  own->recent += (*slip - own->recent) * fmin(period / limits->settling_time, 1.0);
  if (square(*slip) > square(limits->plain_gate) * settled)
    own->duration += period * (own->open_for > 0);
  own->hold_off =
      own->duration > limits->long_slip ? limits->hold_off : fmax(own->hold_off - period, 0.0);
}

Outcome slip(const Call *call) {
  enum { STATE, COVARIANCE, INNOVATION, JACOBIAN, WEIGHTS, MEMORY, PLACES, PERIODS, USUAL, LIMITS };
  if (LENGTH('l') * sizeof(double) != sizeof(Limits)) return MISFIT;
  const Limits *limits = (const Limits *)DOUBLES(LIMITS, 0);
  const Size n = LENGTH('n'), m = LENGTH('m');
  const Places *places = (const Places *)ROW(int64_t, PLACES, 0);
  for (Size i = 0; i < 4 * LENGTH('s'); i++)
    if ((uint64_t)ROW(int64_t, PLACES, 0)[i] >= (uint64_t)(i % 4 ? n : m)) return MISFIT;
  double *spread = malloc(n * sizeof(double));
  if (!spread) return NO_MEMORY;
  for (Size s = 0; s < LENGTH('s'); s++) {
    const Places at = places[s];
    Size lead = 0;
    while (places[lead].speed != at.speed) lead++;
    const double period = *DOUBLES(PERIODS, s), keep = exp(-period / limits->correction_time);
    for (Size f = 0; f < LENGTH('f'); f++) {
      const Filter filter = {n,
                             m,
                             DOUBLES(STATE, f),
                             DOUBLES(COVARIANCE, f),
                             DOUBLES(INNOVATION, f),
                             DOUBLES(JACOBIAN, f)};
      const double weight = DOUBLES(WEIGHTS, f)[at.channel];
      if (weight > 0 &&
          fabs(filter.innovation[at.channel] + filter.state[at.place]) < limits->largest)
        follow(&filter, (Memory *)DOUBLES(MEMORY, f) + s, (Memory *)DOUBLES(MEMORY, f) + lead, at,
               1 / weight, period, keep, DOUBLES(USUAL, f)[s], limits, spread);
    }
  }
  free(spread);
  return DONE;
}
