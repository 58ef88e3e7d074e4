/* An IMU's samples as one steady rate and specific force that have the same effect. */
#include "rotations.h"

typedef struct {
  double time, values[6];
} Sample;

/* The samples are joined by straight lines, and hold beyond both ends. */
static Sample sample_at(const Sample *samples, Size count, double time) {
  Size next = 0;
  while (next < count && samples[next].time <= time) next++;
  Sample found = samples[next ? next - 1 : 0];
  if (next && next < count) {
    const double share = (time - found.time) / (samples[next].time - found.time);
    for (int i = 0; i < 6; i++)
      found.values[i] += share * (samples[next].values[i] - found.values[i]);
  }
  found.time = time;
  return found;
}

static void integrate(const Sample *samples, Size count, Vector lever, double period, double *out) {
  const Sample first = sample_at(samples, count, 0.0), last = sample_at(samples, count, period);
  Vector turned = {{0}}, pushed = {{0}}, coning = {{0}}, extra = {{0}};
  const Sample *from = &first;
  for (Size i = 0; i <= count; i++) {
    if (i < count && !(samples[i].time > 0 && samples[i].time < period)) continue;
    const Sample *to = i < count ? samples + i : &last;
    const double span = to->time - from->time;
    const Vector rate = scaled(plus(load(from->values), load(to->values), 1), 0.5);
    const Vector turn = scaled(rate, span);
    const Vector push = scaled(plus(load(from->values + 3), load(to->values + 3), 1), span / 2);
    turned = plus(turned, turn, 1);
    pushed = plus(pushed, push, 1);
    coning = plus(coning, cross(turned, turn), 0.5);
    extra = plus(extra, plus(cross(turned, push), cross(pushed, turn), 1), 0.5);
    extra = plus(extra, cross(turn, cross(rate, lever)), -1);
    from = to;
  }
  extra = plus(extra, cross(plus(load(last.values), load(first.values), -1), lever), -1);
  store(out, scaled(plus(turned, coning, 1), 1 / period));
  store(out + 3, scaled(plus(pushed, extra, 1), 1 / period));
}

Outcome preintegrate(const Call *call) {
  enum { SAMPLES, LEVER, USUAL, OUT, PERIOD, FIGURES };
  const double *figures = DOUBLES(FIGURES, 0), shock = figures[2], margin = figures[3];
  const double gain = fmin(NUMBER(PERIOD) / figures[0], figures[1]);
  const Sample *samples = (const Sample *)DOUBLES(SAMPLES, 0);
  const Size count = LENGTH('s');
  if (!count) return MISFIT;
  integrate(samples, count, load(DOUBLES(LEVER, 0)), NUMBER(PERIOD), DOUBLES(OUT, 0));
  double shocks[2] = {0.0, 0.0};
  for (int i = 0; i < 6; i++) {
    double *usual = DOUBLES(USUAL, i), present = count > 2 ? 0.0 : *usual;
    for (Size j = 2; j < count; j++) {
      const double bend =
          samples[j].values[i] - 2 * samples[j - 1].values[i] + samples[j - 2].values[i];
      present += bend * bend / (6 * (count - 2));
    }
    const double limit = *usual > 0 ? shock * *usual : present;
    *usual += (fmin(present, limit) - *usual) * gain;
    if (present > limit) shocks[i / 3] = fmax(shocks[i / 3], present);
  }
  for (int i = 0; i < 6; i++) DOUBLES(OUT, 1)[i] = fmax(*DOUBLES(USUAL, i), margin * shocks[i / 3]);
  return DONE;
}
