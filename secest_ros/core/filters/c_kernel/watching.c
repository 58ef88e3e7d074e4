/* Bookkeeping on the readings themselves: who speaks, and who moves. */
#include "kernel.h"

Outcome pace(const Call *call) {
  enum { VALUES, PRESENT, LIMITS, BOOKS, SILENT, RETURNED, SHORTEST, MISSED };
  enum { AGE, GAP, PERIOD, LATEST };
  for (Size j = 0; j < LENGTH('m'); j++) {
    double *age = DOUBLES(BOOKS, AGE) + j, *gap = DOUBLES(BOOKS, GAP) + j;
    double *period = DOUBLES(BOOKS, PERIOD) + j, *latest = DOUBLES(BOOKS, LATEST) + j;
    bool *silent = ROW(bool, SILENT, j);
    const bool present = *ROW(bool, PRESENT, j);
    *ROW(bool, RETURNED, j) = present && (*silent || *gap == 0);
    *age += 1;
    if (present) {
      *period = fmin(fmax(fmin(*age, *gap), DOUBLES(LIMITS, 0)[j]), DOUBLES(LIMITS, 1)[j]);
      *gap = *age, *age = 0, *latest = *DOUBLES(VALUES, j);
    }
    *silent = *age > fmax(NUMBER(MISSED) * *period, NUMBER(SHORTEST));
  }
  return DONE;
}

Outcome detect_zero_velocity(const Call *call) {
  enum { VALUES, PRESENT, LIMITS, OWNERS, TIMES, VERDICTS, TICK, SETTLING };
  enum { ZERO, MOTION, PATIENCE };
  const Size m = LENGTH('m');
  const int64_t *owners = ROW(int64_t, OWNERS, 0);
  double *heard_at = DOUBLES(TIMES, 0), *moved_at = DOUBLES(TIMES, 1);
  bool *moving = ROW(bool, VERDICTS, 0), *heard = ROW(bool, VERDICTS, 1);
  bool *calm = ROW(bool, VERDICTS, 2);
  for (Size j = 0; j < m; j++) {
    if (*ROW(bool, PRESENT, j)) {
      heard_at[j] = NUMBER(TICK);
      if (fabs(*DOUBLES(VALUES, j) - DOUBLES(LIMITS, ZERO)[j]) > DOUBLES(LIMITS, MOTION)[j])
        moved_at[j] = NUMBER(TICK);
    }
    moving[j] = heard_at[j] - moved_at[j] < NUMBER(SETTLING);
    heard[j] = NUMBER(TICK) - heard_at[j] <= DOUBLES(LIMITS, PATIENCE)[j];
  }
  for (Size j = 0; j < m; j++) {
    calm[j] = true;
    for (Size i = 0; i < m; i++) calm[j] &= owners[i] != owners[j] || (heard[i] && !moving[i]);
  }
  return DONE;
}
