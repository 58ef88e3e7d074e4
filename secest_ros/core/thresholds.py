"""Every threshold and tuning figure of the estimator, each with its unit and its reason.

This module imports nothing. The kernel is given its figures as arguments. "Sigma" is a standard
deviation of whatever is being tested.
"""

# ---- Silence ----

# s, or that many of a channel's periods, whichever is longer: a lost message or two is no outage.
SILENT_AFTER = 0.5
MISSED_PERIODS = 3
# s. Unless its rate is configured, a sensor cannot put off being missed by speaking ever slower.
SLOWEST_PERIOD = 10.0

# ---- The Kalman filter ----

# Per tick. It keeps the state's response to a lasting bias finite in any system.
RESPONSE_MEMORY = 0.9995
# State per unit of bias, and sigmas of the prior. Unstable dynamics would overflow in a blackout.
LARGEST_RESPONSE = 1e30
LARGEST_STATE = 1e14
# m, m/s and rad/s. A wild reading must not make an inertial filter overflow.
LARGEST_INERTIAL_STATE = 1e9
# Variance of an expected reading over the sensor's. A vaguer prediction is no ground for gating.
VAGUE_PREDICTION = 100.0
# Relative. Two sensors that only have each other are equally far out, and then both are dropped.
OUTLIER_TIE = 1e-4
# Share of its noise that a residual keeps. Below, the filter just follows the reading.
UNTESTABLE = 1e-5
# Ticks between looks at whether the gains have settled, and the relative change in a tick below
# which they have. Under so many filters x channels, the kernel is quicker than constant gains.
STEADY_LOOK = 64
STEADY_CHANGE = 1e-10
STEADY_SIZE = 500
# Mahalanobis distance, of the gated reference filter: robot_localization's rejection threshold.
REFERENCE_GATE = 3.0

# ---- A filter's first position ----

# Gauss-Newton steps, enough to converge from the far side of the anchors.
START_ITERATIONS = 15
INERTIAL_START_ITERATIONS = 30
# Sigma^2. A step that changes the misfit by less ends the search.
START_CONVERGED = 1e-3
# Sigma^2, by which another start must beat the configured guess, lest noise pick a mirror image.
START_CLEARLY_BETTER = 9.0
# Sigma. A reading this far from a first fit is left out of the next.
START_OUTLIER = 5.0
# Factor on the fit's variance, since the same readings are about to be taken in.
START_CAUTION = 25.0

# ---- Ranges ----

# s, in which a new filter may still sit on the mirror image of its position.
LOCATING_TIME = 1.0
# Variance of an expected range over the sensor's, and m^2 of an inertial filter's position. Past
# these, linearising a range fails, and the filter starts anew.
RANGE_LOST = 100.0
POSITION_LOST = 25.0
# Sigma. A filter this near to its mirror may have crossed it.
MIRROR_TOUCHING = 5.0
# Weight of one reading in the choice of a side. A burst of outliers must not flip the estimate.
MIRROR_GAIN = 0.1

# ---- IMU samples ----

# Samples a second that are kept, unless a rate is configured. It bounds a flood's cost.
IMU_FASTEST_RATE = 4000.0
# rad/s and m/s^2. No IMU reads more.
IMU_FASTEST_TURN = 100.0
IMU_HARDEST_PUSH = 5000.0
# s, or that many periods, whichever is longer. A straight line bridges no longer a gap.
IMU_LONGEST_GAP = 0.1
IMU_MISSED_PERIODS = 3.5
# s: variance per second of a saturated reading, over its square. The truth lies anywhere beyond.
IMU_CLIPPED = 0.05
# s over which vibration is averaged, and the most that one tick weighs, at a low frequency.
VIBRATION_TIME = 0.5
VIBRATION_GAIN = 0.1
# Times the usual squared vibration. A shock counts in full, but not for long.
SHOCK = 9.0
# Factor on a shock's variance. A few samples tell it poorly, so the worst axis counts for all.
SHOCK_MARGIN = 2.0

# ---- Several IMUs ----

# s^2/m, and s. Vibration v can push an accelerometer off by v^2 times this, for so long.
RECTIFICATION = 1.0
RECTIFICATION_TIME = 2.0
# Honest IMUs differ by more than their noise, since each has its own filter and dampers. For gyro
# and accelerometer: a factor on the variance, and rad/s and m/s^2 per root Hz.
IMUS_UNLIKE = 1.0, 4.0
IMUS_APART = 0.004, 0.05
# Sigma from the median, beyond which an IMU loses its weight, so that it cannot drive far.
IMU_OUTVOTED = 3.0

# ---- Strapdown ----

# Share of the widest variance of the tilt, from which a filter is levelled anew when an IMU speaks.
TILT_LOST = 0.9
# rad. One tick's specific force may lean this far from the vertical, in a robot that accelerates.
LEVELLING_STD = 0.2
# s, in which a turn and a tilt fade while no IMU speaks. Most robots go straight and level.
BLIND_TURN_TIME = 1.0
BLIND_LEVELLING_TIME = 5.0
# rad/s^2. A turn may begin this hard within a tick, and barely show in that tick's mean rate.
TURN_ONSET = 5.0
# s for which an attitude's error lasts, and its second-order effects add up.
SECOND_ORDER_TIME = 2.0
# m. The map is tested this far from its datum. Its z then leans 4.5 degrees from the vertical,
# along which the receivers' noise is configured.
FARTHEST_FROM_DATUM = 500e3
# rad. Where the vertical leans less from the map's z, that is within any tilt's own error.
LEAST_LEAN = 2e-4

# ---- Heading alignment ----

# Filters in a Gaussian sum. Each is then within 0.4 rad of its share, where linearising holds.
HEADINGS = 8
# rad, of the yaw's sigma: a search begins where linearising fails, and ends well inside that.
YAW_LOST = 0.5
YAW_FOUND = 0.2
# Factor on the log-likelihoods, since no model is exact.
ALIGNMENT_TEMPER = 0.5
# Sigma^2 that one reading can cost a heading, so that an outlier does not decide.
ALIGNMENT_LARGEST_MISS = 25.0

# ---- Excitation: the motion that shows a heading ----

# Sigma of one tick's velocity or acceleration. Noise hardly gets there, and a start does at once.
EXCITATION_GATE = 5.0
# Sigma of a mean velocity or acceleration. A mean has far fewer chances to stray.
EXCITATION_MEAN_GATE = 3.0
# s over which the velocity is averaged, so that a crawl counts, and the acceleration, so that
# vibration does not.
EXCITATION_TRAVEL_TIME = 10.0
EXCITATION_PUSH_TIME = 1.0
# m/s^2, the most that counts of the acceleration's sigma. A tilt stays vaguer only until a push has
# told it from the yaw, so waiting for it to narrow would be waiting for good.
EXCITATION_VAGUEST_PUSH = 0.15
# s for which a velocity's error lasts: an IMU carries it on, and the planar model soon forgets it.
INERTIAL_ERROR_TIME = 2.0
PLANAR_ERROR_TIME = 0.25
# s for which a motion or a fix goes on to affect the corrections that follow.
EXCITATION_WINDOW = 5.0

# ---- Zero-velocity detector and update (ZUPT) ----

# rad/s. A gyro that reads more is being turned.
LARGEST_GYRO_BIAS = 0.05
# Sigma. Encoders at rest read zero, and noise is never that quiet for long.
ZUPT_ENCODER_LIMIT = 0.05
# s of quiet before the robot counts as standing, for it rocks after it stops.
ZUPT_SETTLING_TIME = 0.5
# m/s and rad/s, by which a standing robot sways.
ZUPT_SWAY = 0.01
# rad/s. The least sway, lest a gyro that reads a constant be taken for perfect.
ZUPT_LEAST_SWAY = 0.001
# rad per root second, by which a standing robot settles on its tyres.
ZUPT_ATTITUDE_WALK = 2e-4
# s over which a resting gyro is averaged, and the sigma at which that contradicts its bias.
ZUPT_AVERAGING_TIME = 1.0
ZUPT_BIAS_CONTRADICTED = 3.0
# m^2/s. While the wheels report rest, this random walk keeps up with a robot that is carried.
CARRYING = 0.25

# ---- Skid: the wheels' yaw rate ----

# Factor by which wheels may overstate a turn. A skid-steer's is up to about 2. A `scale` that was
# fitted on other ground makes them understate it by as much.
SKID_LARGEST = 2.2
# Sigma beyond that range, at which a reading is dropped. Noise hardly gets there.
SKID_GATE = 5.0
# s by which wheels may lead or lag an IMU.
SKID_LAG = 0.1
# rad/s. A slower turn is within a gyro's bias, and skids too little to matter.
SKID_LEAST_TURN = 0.03
# s. Deciding on single readings would pick out the noisy ones.
SKID_AVERAGING_TIME = 0.25
# rad/s, at which a reading is clamped, so that a wild one is soon forgotten.
SKID_FASTEST_TURN = 10.0
# s: variance per second of the wheels' yaw rate, over its square, while it stands in for a gyro.
SKID_NOISE = 0.25

# ---- Slip: the wheels' speed ----

# s for which an odometer's corrections of the speed accumulate, and can be taken back.
SLIP_CORRECTION_TIME = 0.5
# Sigma of the accumulated correction, or of one innovation, that the IMU did not feel: a slip.
SLIP_CORRECTION_GATE = 3.5
SLIP_INNOVATION_GATE = 4.0
# A slip that has changed by less than this sigma of the reading, for these s, is held as it is.
SLIP_CHANGE_GATE = 2.0
SLIP_SETTLING_TIME = 0.3
# Sigma, and m/s, below which a slip ends. A drifting receiver could hide in one that stayed open.
SLIP_END_GATE = 3.0
SLIP_LEAST = 0.07
# The same sigma for a slip that is not yet long. It may still be growing.
SLIP_YOUNG_END_GATE = 1.5
# Times the squared innovation: the variance that a slip is given, so that it takes most of that.
SLIP_OPENING = 2.0
# Sigma, above which a slip is plain, and its duration counts.
SLIP_PLAIN_GATE = 4.0
# s. A long slip may be one of scale, so during a hold-off each change of speed opens it again.
SLIP_LONG = 3.0
SLIP_HOLD_OFF = 30.0
# m/s^2, by which an accelerometer may be off once a slip has misled the tilt. With no position to
# judge by, a slip that this could have built up is given up.
SLIP_DOUBT = 0.05
# m/s per root second, by which the speed of a lift or a ferry changes.
RIDE_WALK = 0.3
# m/s and rad, by which a gentle ride on a ferry misleads a filter before that feels a slip.
MISLED_SPEED = 0.5
MISLED_TILT = 0.03
# m/s^2, from which the speed counts as changing.
SLIP_ACCELERATION = 0.3
# m/s. A reading that is further off is an outlier.
SLIP_LARGEST = 30.0
# Sigma of the reading. Jolts within this dead band are no change of speed, and teach no scale.
SLIP_DEAD_BAND = 2.5
# Reading per unit of speed. It is divided by, and a wild scale could bring it to zero.
SLIP_LEAST_GAIN = 0.1

# ---- The operator's pose ----

# Variance, about 0, of a rate that nothing has shown when a pose is given.
UNKNOWN_RATE = 1.0
# Sigma of the ground's slope, between the old place and the new.
SLOPE = 0.2

# ---- A checkpoint ----

# m/s and rad/s, below which a robot counts as parked: a few times its sway.
PARKED = 0.05
# Sigma, within which a cold start finds a parked robot in the same place.
STAYED_GATE = 4.0

# ---- CUSUM tests ----

# Sigma: the biases looked for. A factor of 3 apart, so that any size between loses at most a
# quarter of its evidence. The first two are tested on the w-test residual, the rest on the GLR's.
CUSUM_SHIFTS = 2.5, 0.9, 0.3, 0.1
# Times the variance: the excess noise looked for.
CUSUM_NOISE_FACTOR = 4.0
# Sigma, the most that one reading counts as off, for a bias and for noise. A bump is not noise.
CUSUM_LARGEST_BIAS = 4.0
CUSUM_LARGEST_NOISE = 2.5
# Log-likelihood. The approximation of the time between false alarms fails below it.
CUSUM_LEAST_THRESHOLD = 3.0
# Times bias_std. Real slow errors do not average out as fast as the model's, so this may stay.
STANDING_BIAS = 2.0
# Share of the readings that are outliers when a sensor is plainly off, and the factor on
# outlier_rate when it is off now and then.
OUTLIER_SHARE = 0.9
OUTLIER_FACTOR = 5.0
# Readings. No disturbance of so few fails a test; of one fewer, if they take over these s.
SHORTEST_OFFENCE = 3
SHORTEST_OFFENCE_TIME = 0.6
# Sigma: the gate of a sensor with an outlier_time, whose bad readings come in runs.
BURSTY_GATE = 4.0
# Sigma: the gate after so many readings dropped in a row, lest a growing variance let a lie in.
RETURN_GATE = 3.0
RETURN_STREAK = 2

# ---- Test ratios: a statistic over its threshold ----

# Below this, a hypothesis on probation may return; below the second, if none stands.
CALM = 0.4
BARELY_CALM = 0.7
# Pre-alarm. Half of a threshold is reached by chance about as often as the root of its risk.
PRE_ALARM = 0.5
# A CUSUM's ratio counts this much against an explanation. Its many sums reach a pre-alarm by chance
# about once a minute, and 0.7 about once an hour.
CUSUM_WEIGHT = 0.5 / 0.7
# Below this, an everyday fault that gave way to a lie is an explanation again.
ALL_CLEAR = 0.25

# ---- The life cycle of a hypothesis ----

# s for which a rate sensor may be off without blame. Most slips are over by then.
BRIEF_FAULT = 3.0
# Times the configured probation: the longest one, after the subtlest lie.
LONGEST_PROBATION = 30
# Ticks and s, whichever is shorter, until the quick tests can bite.
WARM_UP = 25, 0.5
# Warm-ups, by which the tests have caught a gross lie that began before the first reading.
OPENING = 3
# s for which a position must be known before it is guarded without a yaw. A receiver's first
# fixes are often bad, and nothing else checks them while the robot stands or hovers. With the
# second that the first fixes take, Nav2 has its map within ten.
UNALIGNED_TIME = 9.0
# s that a localiser may take to follow the operator's pose, and goes unheard.
CATCHING_UP = 0.5
# Times the process noise, in the high-Q reference filter: manoeuvres 20 times as hard.
REFERENCE_Q_SCALE = 400.0

# ---- Everyday faults ----

# Per root second. Grass or a load changes the wheels' scale by a few per cent within seconds.
SCALE_WALK = 0.007
# rad/s per root second. A gyro that warms up moves by some 0.1 degrees/s in a minute.
GYRO_WALK = 2e-4
# Log-likelihood: wheels slip a hundred times as often as a gyro fails or a sensor lies.
SLIP_ODDS = 5.0
# Sigma per metre of travel, that such faults add to the dead reckoning's error.
RECKONING_ERROR = 0.03
# m. A sensor that shows a gap this early would soon have shown a lie across the track. One that
# needs a wider gap cannot tell, and then an unfelt fault of the wheels is the rarer cause.
NARROW_GAP = 3.0
# m/s, and s from the birth of the last sub-filter before it. A shaken accelerometer may miss so
# slow a slide on a slope, and the robot soon finds its grip again.
SLIDE_SPEED = 0.3
SLIDE_TIME = 12.0

# ---- Solution separation ----

# Share of the false alarms that the sub-filters' test gets, beside the CUSUM tests.
SEPARATION_SHARE = 0.5
# Sub-filters begun in a horizon. The onset of a lie is found to within their spacing.
SUB_FILTER_BIRTHS = 30
# Sub-filters in a trail that bounds a lie, in any other, and in all. They are most of the cost.
LONG_TRAIL = 8
SHORT_TRAIL = 4
MOST_SUB_FILTERS = 128
# Share of an honest sensor's readings that are too far from a sub-filter to count as agreeing.
AGREEMENT = 0.1
# s over which a sub-filter's usual test ratio is averaged: long against a leap.
USUAL_RATIO_TIME = 5.0
# Factor on a gap. A sensor that comes so much nearer to a sub-filter has stopped lying.
LANDING = 2.0
# Sigma of a reading, by which noise alone changes a gap.
LANDING_NOISE = 2.0
# Log-odds against a lie that went unnoticed. Set low, for the price of missing its end is an
# honest sensor, and of a false one only a small lie.
LANDING_ODDS = 2.5
# Cosine. Vectors within 45 degrees are more alike than they are across each other.
SAME_WAY = 0.707

# Share of the horizon that a precise sensor's slow drift may take to show again. If only a lapsed
# memory speaks against the sensor, it must pass for twice that.
SLOWEST_CATCH = 1 / 6

# ---- The post-exclusion test of a range ----

# Sigma of the mean innovation, beyond which a range stays out. It has failed a test already, so it
# need not be proved wrong again; an honest one is within this 95 % of the time.
RANGE_APART = 2.0
# Sigma. A wilder reading counts as this, so that it is soon forgotten.
RANGE_FURTHEST = 4.5

# ---- The choice among hypotheses ----

# Log-likelihood by which a rival must beat the published hypothesis, so that noise does not switch.
HYSTERESIS = 1.0
# Log-likelihood, about, of a test that has reached its threshold.
CERTAIN = 15.0
# Sigma^2 by which a filter must stand apart in the opening: at first, and more for each tick.
STANDS_APART = 4.0, 0.5
# Ticks without a failure, after which a filter may be published though none stands.
PROMISING = 10

# ---- The alert limits ----

# Share of a limit that the bound must be under, for an alert to fall soon. A sensor's noise moves
# the bound by a tenth either way.
ALERT_BAND = 0.8
# s that the bound must have stayed within the limit: longer than from one fix to the next. Above
# that band, long enough for noise to show. So a bound just under the limit holds no robot for good.
ALERT_HOLD = 2.0, 10.0

# ---- Votes among many sensors ----

# Of the false-alarm rate. The rest is for the published filter's own tests.
VOTE_SHARE = 0.5
# Readings that a sum remembers: for a lie of some sigmas, of one, and of a fraction.
VOTE_MEMORIES = 8, 64, 512
# Times the threshold. A reading counts for no more, but must outweigh any lasting error of a group.
VOTE_LARGEST = 2.0
# Sigma of the mean, and a factor on the variance, within which a sensor passes its probation.
TRIAL_MEAN = 3.0
TRIAL_SCATTER = 2.0
