/* The inertial model's equations: one tick of motion, the readings, and the reported states. */
#include "earth.h"

#define GRAVITY 9.80665

enum { POSITION = 0, ATTITUDE = 3, VELOCITY = 6, RATE = 9, MOVING = 12, FORCE = 15, WIDE = 18 };
/* In a filter's nominal state, after its rotation. */
enum { ACCELERATION = 9, PREDICTED = 12, GYRO = 15, UNSTEADY = 18 };
enum { POINT = 1, ANGLE, MAP_VELOCITY, RANGE };

static Matrix attitude_of(const double *state, const double *nominal) {
  return product(exponential(load(state + ATTITUDE)), load_matrix(nominal));
}

/* ---- Propagation ---- */

typedef struct {
  double response_memory, largest_response, turn_time, levelling_time, attitude_walk, onset,
      largest_state;
} Figures;

typedef struct {
  Vector position, velocity;
  Matrix attitude;
  double jacobian[MOVING][WIDE]; /* by the state, then by the rate and the specific force */
} Step;

static void put(Step *step, int row, int column, Matrix block, double factor) {
  EACH(i) EACH(j) step->jacobian[row + i][column + j] += factor * block.row[i].at[j];
}

static void integrate(Step *step, Vector rate, Vector force, double period, const Earth *earth) {
  const Matrix frame = local_frame(earth, step->position), in_map = product(frame, step->attitude);
  const Matrix attitude = step->attitude, half = exponential(scaled(rate, period / 2));
  const Matrix whole = product(half, half), back = transposed(whole);
  const Matrix mean = blend(blend(IDENTITY, 1, half, 4), 1.0 / 6, whole, 1.0 / 6);
  const Vector felt = plus(times(mean, force), attitude.row[2], -GRAVITY);
  const Vector pushed = plus(step->velocity, felt, period);
  const Vector travel = scaled(times(in_map, plus(step->velocity, pushed, 1)), period / 2);
  step->position = plus(step->position, travel, 1);
  step->velocity = times(back, pushed);
  const Matrix onward = product(transposed(local_frame(earth, step->position)), in_map);
  step->attitude = product(onward, whole);

  const struct {
    int column;
    Matrix block;
    double factor;
  } push[] = {
      {ATTITUDE, product(transposed(attitude), skew(IDENTITY.row[2])), -GRAVITY * period},
      {MOVING, skew(force), -period * period / 2},
      {FORCE, mean, period},
  };
  memset(step->jacobian, 0, sizeof step->jacobian);
  EACH(i) {
    put(step, POSITION, push[i].column, product(in_map, push[i].block),
        push[i].factor * period / 2);
    put(step, VELOCITY, push[i].column, product(back, push[i].block), push[i].factor);
  }
  put(step, POSITION, POSITION, IDENTITY, 1);
  put(step, POSITION, ATTITUDE, product(skew(travel), frame), -1);
  put(step, POSITION, VELOCITY, in_map, period);
  put(step, ATTITUDE, ATTITUDE, IDENTITY, 1);
  put(step, ATTITUDE, MOVING, product(attitude, mean), period);
  put(step, VELOCITY, VELOCITY, back, 1);
  put(step, VELOCITY, MOVING, product(skew(step->velocity), transposed(mean)), period);
  put(step, RATE, MOVING, IDENTITY, 1);
}

static void go_without_imu(Step *step, Vector velocity, double fading, double levelling_time,
                           double period) {
  EACH(i) {
    memset(step->jacobian[VELOCITY + i], 0, FORCE * sizeof(double));
    step->jacobian[VELOCITY + i][VELOCITY + i] = 1.0;
  }
  for (int i = 0; i < MOVING; i++)
    store(step->jacobian[i] + RATE, scaled(load(step->jacobian[i] + MOVING), fading));
  for (int i = ATTITUDE; i < ATTITUDE + 2; i++)
    for (int j = 0; j < MOVING; j++) step->jacobian[i][j] *= 1 - period / levelling_time;
  const Vector lean = cross(transposed(step->attitude).row[2], IDENTITY.row[2]);
  step->attitude = product(exponential(scaled(lean, period / levelling_time)), step->attitude);
  step->velocity = velocity;
}

/* Give the horizontal acceleration, its variance from the tilt and the biases, and from noise. */
static void feel_push(double *push, Matrix attitude, Vector force, const double *noise,
                      const double *covariance, Size n, const double *shares,
                      const int64_t *biases, Size imus) {
  const Vector felt = times(attitude, force);
  push[2] = push[3] = 0.0;
  for (int axis = 0; axis < 2; axis++) {
    const Size tilt = ATTITUDE + 1 - axis;
    const double lean = axis ? -felt.at[2] : felt.at[2], *row = attitude.row[axis].at;
    push[axis] = felt.at[axis];
    push[2] += lean * lean * covariance[tilt * (n + 1)];
    EACH(i) push[3] += row[i] * row[i] * noise[i];
    for (Size u = 3; u < 6 * imus; u += 6) EACH(i) {
      const double *spread = covariance + biases[u + i] * n;
      double sum = -2 * lean * spread[tilt];
      for (Size v = 3; v < 6 * imus; v += 6)
        EACH(j) sum += row[j] * shares[v + j] * spread[biases[v + j]];
      push[2] += row[i] * shares[u + i] * sum;
    }
  }
}

UNROLLED static void propagate_one(const Call *call, Size f, Size columns, double *scratch) {
  enum {
    STATE,
    COVARIANCE,
    RESPONSE,
    NOMINAL,
    PUSHES,
    READINGS,
    VARIANCES,
    SHARES,
    BIASES,
    MODES,
    Q_SCALE,
    DENSITY,
    DECAY,
    WANDER,
    WIDEST,
    SWAY,
    PERIOD,
    EARTH,
    FIGURES
  };
  const Figures *figures = (const Figures *)DOUBLES(FIGURES, 0);
  double *state = DOUBLES(STATE, f), *nominal = DOUBLES(NOMINAL, f);
  const double largest = figures->largest_state;
  for (Size i = 0; i < LENGTH('n'); i++)
    if (fabs(state[i]) > largest) state[i] = copysign(largest, state[i]);
  const double *shares = DOUBLES(SHARES, f), *density = DOUBLES(DENSITY, 0),
               period = NUMBER(PERIOD);
  const int64_t *biases = ROW(int64_t, BIASES, 0);
  const bool is_still = ROW(bool, MODES, f)[0], is_free = ROW(bool, MODES, f)[1];
  const Vector velocity = load(state + VELOCITY);
  Step step = {
      .position = load(state), .velocity = velocity, .attitude = attitude_of(state, nominal)};
  const Matrix turn = transposed(exponential(scaled(IDENTITY.row[2], state[ATTITUDE + 2])));
  const Vector correction = scaled(plus(velocity, load(nominal + PREDICTED), -1), is_free);
  const Matrix carried = transposed(product(skew(correction), transposed(step.attitude)));

  const Size imus = LENGTH('u');
  double inputs[6] = {0}, noise[6] = {0};
  bool is_blind = true;
  for (Size j = 0; j < 6 * imus; j++) {
    inputs[j % 6] += shares[j] * (DOUBLES(READINGS, f)[j] - state[biases[j]]);
    noise[j % 6] += shares[j] * shares[j] * DOUBLES(VARIANCES, f)[j] * (1 + *DOUBLES(Q_SCALE, f));
    is_blind &= shares[j] == 0.0;
  }
  const double fading = is_blind && !is_still ? exp(-period / figures->turn_time) : 0.0;
  const Vector rate = is_blind || is_still ? scaled(load(state + RATE), fading) : load(inputs);
  const Vector steady = plus(cross(rate, velocity), step.attitude.row[2], GRAVITY);
  if (is_blind) EACH(i) noise[i] = density[3 + i] * period, noise[3 + i] = density[i] / period;
  const Vector force = is_blind ? steady : load(inputs + 3);
  if (is_free && !is_blind) {
    const Matrix midway = product(step.attitude, exponential(scaled(rate, period / 2)));
    feel_push(DOUBLES(PUSHES, f), midway, force, noise + 3, DOUBLES(COVARIANCE, f), LENGTH('n'),
              shares, biases, imus);
  }
  integrate(&step, rate, force, period, (const Earth *)DOUBLES(EARTH, 0));
  if (is_still) {
    for (int i = 0; i < RATE; i++) memset(step.jacobian[i] + MOVING, 0, 3 * sizeof(double));
    EACH(i) noise[i] = NUMBER(SWAY);
  }
  if (is_blind) go_without_imu(&step, velocity, fading, figures->levelling_time, period);

  double *jacobian = scratch, process[MOVING][MOVING];
  memset(jacobian, 0, MOVING * columns * sizeof(double));
  double by_input[6][MOVING]; /* transposed, so that the process noise is summed along rows */
  for (int i = 0; i < MOVING; i++)
    for (int j = 0; j < 6; j++) by_input[j][i] = step.jacobian[i][MOVING + j];
  for (int i = 0; i < MOVING; i++) {
    const double *from = step.jacobian[i];
    double *row = jacobian + i * columns, weighted[6];
    memcpy(row, from, MOVING * sizeof(double));
    store(row + ATTITUDE,
          plus(times(turn, load(from + ATTITUDE)), times(carried, load(from + VELOCITY)), 1));
    for (Size u = 0; u < 6 * imus; u += 6)
      for (int j = is_still ? 3 : 0; j < 6; j++)
        row[biases[u + j]] = -from[MOVING + j] * shares[u + j];
    for (int j = 0; j < 6; j++) weighted[j] = from[MOVING + j] * noise[j];
    combine(process[i], weighted, *by_input, 6, MOVING);
  }
  const double walk = figures->attitude_walk;
  if (is_still) EACH(i) process[ATTITUDE + i][ATTITUDE + i] += walk * walk * period;
  const Motion motion = {
      LENGTH('n'),       MOVING, columns, jacobian, *process, DOUBLES(DECAY, f), DOUBLES(WANDER, f),
      DOUBLES(WIDEST, 0), figures->response_memory, figures->largest_response};
  predict_one(motion, DOUBLES(COVARIANCE, f), f < LENGTH('t') ? DOUBLES(RESPONSE, f) : NULL,
              LENGTH('m'), scratch + MOVING * columns);

  EACH(i) store(nominal + 3 * i, step.attitude.row[i]);
  store(nominal + ACCELERATION, scaled(plus(step.velocity, velocity, -1), 1 / period));
  store(nominal + PREDICTED, step.velocity);
  EACH(i) {
    const double read = is_blind ? rate.at[i] : inputs[i], onset = figures->onset * period;
    const double change = read - nominal[GYRO + i], unheeded = read - rate.at[i];
    nominal[UNSTEADY + i] = change * change + unheeded * unheeded + onset * onset;
    nominal[GYRO + i] = read;
  }
  store(state + POSITION, step.position);
  memset(state + ATTITUDE, 0, 3 * sizeof(double));
  store(state + VELOCITY, step.velocity);
  store(state + RATE, rate);
  for (Size i = 0; i < LENGTH('e'); i++) state[MOVING + i] *= motion.decay[i];
}

Outcome propagate(const Call *call) {
  const Size n = LENGTH('n');
  const int64_t *biases = ROW(int64_t, 8, 0);
  Size columns = MOVING;
  for (Size j = 0; j < 6 * LENGTH('u'); j++) {
    if (biases[j] < MOVING) return MISFIT;
    if (biases[j] >= columns) columns = biases[j] + 1;
  }
  if (MOVING + LENGTH('e') != n || columns > n) return MISFIT;
  double *scratch = malloc(n * (MOVING + 2 * n + LENGTH('m')) * sizeof(double));
  if (!scratch) return NO_MEMORY;
  for (Size f = 0; f < LENGTH('f'); f++) propagate_one(call, f, columns, scratch);
  free(scratch);
  return DONE;
}

Outcome allow_for_attitude(const Call *call) {
  enum { STATE, COVARIANCE, NOMINAL, ROWS, SHARE, VAGUEST };
  const Size next = LENGTH('n') + 1; /* along the diagonal */
  if (LENGTH('n') < MOVING) return MISFIT;
  for (Size f = 0; f < LENGTH('f'); f++) {
    if (!*ROW(bool, ROWS, f)) continue;
    double *variances = DOUBLES(COVARIANCE, f);
    const double tilt = fmax(variances[ATTITUDE * next], variances[(ATTITUDE + 1) * next]);
    const double yaw = fmin(variances[(ATTITUDE + 2) * next], NUMBER(VAGUEST));
    const Vector velocity = load(DOUBLES(STATE, f) + VELOCITY);
    const Vector push = load(DOUBLES(NOMINAL, f) + ACCELERATION);
    const double pushed = GRAVITY * GRAVITY * tilt * (tilt + yaw) + inner(push, push) * yaw * yaw;
    EACH(i) {
      variances[(POSITION + i) * next] += NUMBER(SHARE) * inner(velocity, velocity) * yaw * yaw;
      variances[(VELOCITY + i) * next] += NUMBER(SHARE) * pushed;
    }
  }
  return DONE;
}

/* ---- Readings ---- */

/* Give a reading that is taken `ahead` seconds after the tick, and add its gradient to `row`. */
static double geometric(const double *state, const Matrix *local, const Matrix *to_map,
                        double ahead, const int64_t *kind, const double *geometry,
                        const Earth *earth, double *row) {
  const int axis = (int)kind[1];
  const bool is_height = kind[3] && kind[0] == POINT;
  const Matrix frame = kind[3] && !is_height ? IDENTITY : *to_map;
  const Vector rate = load(state + RATE), velocity = load(state + VELOCITY), lever = load(geometry);
  const Matrix before = product(frame, *local), back = transposed(frame);
  const Matrix attitude = product(before, exponential(scaled(rate, ahead)));
  Vector direction = is_height ? back.row[2] : IDENTITY.row[axis];
  if (kind[0] == ANGLE) {
    store(row + ATTITUDE, times(back, euler_jacobian(attitude).row[axis]));
    return euler_angle(attitude, axis);
  }
  if (kind[0] == MAP_VELOCITY) {
    const Vector in_map = times(attitude, plus(velocity, cross(rate, lever), 1));
    store(row + ATTITUDE, times(back, cross(in_map, direction)));
    store(row + VELOCITY, attitude.row[axis]);
    store(row + RATE, cross(lever, attitude.row[axis]));
    return in_map.at[axis];
  }
  const Vector arm = plus(times(attitude, lever), times(before, velocity), ahead);
  const Vector line = plus(plus(load(state), arm, 1), load(geometry + 3), -1);
  if (kind[0] == RANGE) direction = scaled(line, 1 / fmax(sqrt(inner(line, line)), 1e-9));
  store(row + POSITION, direction);
  store(row + ATTITUDE, times(back, cross(arm, direction)));
  store(row + VELOCITY, scaled(times(transposed(before), direction), ahead));
  return is_height ? height_at(earth, line) : inner(line, direction);
}

UNROLLED Outcome observe(const Call *call) {
  enum { STATE, NOMINAL, ROWS, KINDS, GEOMETRY, VALUES, REMAINDERS, WANTED, EARTH, INNOVATION,
         JACOBIAN };
  const Earth *earth = (const Earth *)DOUBLES(EARTH, 0);
  const Size n = LENGTH('n');
  bool is_geometric = false;
  for (Size j = 0; j < LENGTH('m'); j++) {
    const int64_t *kind = ROW(int64_t, KINDS, j);
    if (n < MOVING || kind[1] < 0 || kind[1] > 2 || kind[2] < 0 || kind[2] >= n) return MISFIT;
    is_geometric |= *ROW(bool, WANTED, j) && kind[0] >= POINT && kind[0] <= RANGE;
  }
  for (Size f = 0; f < LENGTH('f'); f++) {
    const double *state = DOUBLES(STATE, f), *nominal = DOUBLES(NOMINAL, f);
    Matrix attitude = IDENTITY, frame = IDENTITY;
    if (is_geometric)
      attitude = attitude_of(state, nominal), frame = local_frame(earth, load(state));
    for (Size j = 0; j < LENGTH('m'); j++) {
      DOUBLES(INNOVATION, f)[j] = 0.0;
      if (!*ROW(bool, WANTED, j)) continue;
      const int64_t *kind = ROW(int64_t, KINDS, j), scale = kind[2];
      const double *linear = DOUBLES(ROWS, f) + j * n, ahead = DOUBLES(REMAINDERS, f)[j];
      double *row = DOUBLES(JACOBIAN, f) + j * n, later[MOVING];
      memcpy(row, linear, n * sizeof(double));
      memcpy(later, state, sizeof later);
      add_scaled(later + VELOCITY, nominal + ACCELERATION, ahead, 3);
      double value = dot(linear, later, MOVING);
      const double *geometry = DOUBLES(GEOMETRY, f) + 6 * j;
      if (kind[0] >= POINT && kind[0] <= RANGE)
        value += geometric(later, &attitude, &frame, ahead, kind, geometry, earth, row);
      const double factor = scale ? 1 + state[scale] : 1.0;
      for (int i = 0; i < MOVING; i++) row[i] *= factor;
      if (scale) row[scale] = value;
      const double miss =
          DOUBLES(VALUES, f)[j] - value * factor - dot(linear + MOVING, state + MOVING, n - MOVING);
      DOUBLES(INNOVATION, f)[j] = kind[0] == ANGLE ? remainder(miss, 2 * M_PI) : miss;
    }
  }
  return DONE;
}

Outcome report(const Call *call) {
  enum { STATE, COVARIANCE, NOMINAL, ROWS, EARTH, STATES, SPREAD };
  if (LENGTH('k') != MOVING || LENGTH('n') < MOVING) return MISFIT;
  for (Size r = 0; r < LENGTH('r'); r++) {
    const int64_t f = *ROW(int64_t, ROWS, r);
    if (f < 0 || f >= LENGTH('f')) return MISFIT;
    const Matrix frame = local_frame((const Earth *)DOUBLES(EARTH, 0), load(DOUBLES(STATE, f)));
    const Matrix attitude = product(frame, attitude_of(DOUBLES(STATE, f), DOUBLES(NOMINAL, f)));
    const Matrix jacobian = product(euler_jacobian(attitude), frame);
    double *states = DOUBLES(STATES, r), (*spread)[MOVING] = (void *)DOUBLES(SPREAD, r);
    memcpy(states, DOUBLES(STATE, f), MOVING * sizeof(double));
    EACH(i) states[ATTITUDE + i] = euler_angle(attitude, i);
    for (int i = 0; i < MOVING; i++) {
      memcpy(spread[i], DOUBLES(COVARIANCE, f) + i * LENGTH('n'), sizeof spread[i]);
      store(spread[i] + ATTITUDE, times(jacobian, load(spread[i] + ATTITUDE)));
    }
    for (int j = 0; j < MOVING; j++) {
      const Vector column = {
          {spread[ATTITUDE][j], spread[ATTITUDE + 1][j], spread[ATTITUDE + 2][j]}};
      EACH(i) spread[ATTITUDE + i][j] = inner(jacobian.row[i], column);
    }
    EACH(i) spread[RATE + i][RATE + i] += DOUBLES(NOMINAL, f)[UNSTEADY + i];
  }
  return DONE;
}
