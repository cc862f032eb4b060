"""Every tolerance and tuning constant of the fit, with the reason for its value.

Log-likelihoods here count in the weight of one unit, so that rescaling the weights changes no
decision. A *unit* of a parameter is a change that alters the distribution noticeably: a factor of e
in a shape, or one standard deviation of log time in a location.
"""

# ---- Rounding

#: The relative rounding error of a log-likelihood: about fifty units in the last place.
ROUNDING = 1e-14
#: Log times that are closer than this, relatively, are one time that exp and log have rounded.
SAME_LOG_TIME = 1e-13
#: A covariate whose relative range is below this, as between 0.3 and 0.1 + 0.2, is constant.
CONSTANT_RANGE = 1e-15
#: So is one whose range is below this, since the reciprocal of a smaller one could overflow.
SMALLEST_RANGE = 1e-300
#: A covariate is collinear if the others leave less than this share of its variance unexplained.
#: Its coefficient would have under five correct digits.
COLLINEAR = 1e-11
#: A truncation term above this cancels all but eight digits of its row: too few to optimise on.
MAX_TRUNCATION_TERM = 1e8
#: A frailty's integral is expanded about the variance at which that times a cluster's failures and
#: hazard is this. Taylor's formula then errs by its cube, and the second derivative keeps 7 digits.
SMALL_FRAILTY = 1e-4
#: Where the log integrand is larger than this, rounding spoils the derivatives in that expansion.
#: Its first term alone is then used, which has four correct digits.
MAX_LOG_INTEGRAND = 1e13
#: The clusters' log frailties have a common level if their mean is this many of their standard
#: deviations from zero. It then makes up four fifths of their mean square.
COMMON_FRAILTY_DEVIATIONS = 2.0
#: A common level within this factor of one changes too little to be reported.
COMMON_FRAILTY_FACTOR = 1.5
#: With fewer failures per cluster, frailties can be alike because all are near their prior mean.
COMMON_FRAILTY_FAILURES = 5.0
#: The clusters whose integrals are taken together, so that all their nodes fit in the cache.
INTEGRALS_AT_ONCE = 2048

# ---- The data

#: The rows in a block. Their derivatives then fit in the processor's second-level cache.
BLOCK_ROWS = 8192
#: Large data have larger blocks, up to this size, while there are so many of them. Each call of
#: NumPy then lasts long enough to be worth handing Python's lock to another thread.
MAX_BLOCK_ROWS, MIN_LARGE_BLOCKS = 32_768, 16
#: Threads are used from this many rows, where the blocks have about reached that size.
MIN_THREADED_ROWS = 500_000
#: From so many rows, and up to so many covariates, BLAS starts threads for a block's products and
#: then waits for them longer than they work: a million rows of ten take a quarter longer.
SERIAL_BLAS_ROWS, SERIAL_BLAS_COLUMNS = 50_000, 30
#: The numbers in a block of wide data, 32 megabytes; and the rows that such a block still has.
BLOCK_CELLS, MIN_BLOCK_ROWS = 1 << 22, 256
#: A column of sparse X is held dense in a block where it is nonzero in this share of the weight.
#: Below that share its squared mean is under half of its variance, so centring loses no digit.
FILLED_SHARE = 0.3
#: A sparse block with no more numbers than this is held dense: SciPy's calls would cost more.
SMALL_TABLE = 1 << 15
#: One multiplication in a product of sparse matrices takes as long as this many in a dense one.
SPARSE_COST = 50.0
#: So few rows often have no maximum, and then rounding decides where a fit stops. Sorting and
#: merging them makes that independent of their order, and the same for weights as for copies.
MERGED_ROWS = 40
#: Weights are counts of units, up to this many in all. Beyond that a unit weighs more than one,
#: since tolerances for single units would be lost in the rounding of the sum.
MAX_UNITS = 1e6
#: The failure times that one block contributes to rough quantiles, which then err by 0.4%.
QUANTILE_POINTS = 256
#: The rows of a subsample: at least, and for each covariate. Its estimate is then within a few
#: percent of the whole sample's.
MIN_SUBSAMPLE, SUBSAMPLE_PER_COVARIATE = 2000, 50
#: Beyond that a subsample is this share of the rows, from whose maximum Newton's method needs three
#: iterations however many they are. Above the second share it saves less time than it costs.
SUBSAMPLE_SHARE, MAX_SUBSAMPLE_SHARE = 1 / 32, 1 / 4
#: The most rows of that share that are brought back from Dask's workers.
MAX_GATHERED = 32_000
#: The clusters that a subsample keeps, if there are so many: they give a variance to a tenth.
SUBSAMPLE_CLUSTERS = 200
#: A concave likelihood needs so few iterations that a subsample pays only from this many rows.
CONCAVE_SUBSAMPLE_ROWS = 30_000
#: A long history is coarsened to no fewer periods than this, which give its exposure to about a
#: fifth. That pays if it leaves no more than the second number's share of the rows.
COARSE_PERIODS, MAX_COARSE_SHARE = 20, 1 / 8
#: A comparison keeps the evaluations of models with up to this many parameters: 80 kB each. Only
#: families with up to the second number are contained in enough others to be worth it.
MAX_SHARED_SIZE, MAX_SHARED_COORDINATES = 100, 2

# ---- Newton's method

#: The trust region's radius, in units: at first, at least and at most. Two units cover the error
#: of a usual start; 64 cross a whole range of shapes in one step.
RADIUS, MIN_RADIUS, MAX_RADIUS = 2.0, 0.1, 64.0
#: Within this many units of its usual value, where most estimates lie, a parameter takes plain
#: steps. Further out they are steps in the log of its distance.
LINEAR_UNITS = 4.0
#: The share of the predicted rise that a step must achieve: the usual constant of Armijo's rule.
SUFFICIENT_RISE = 1e-4
#: What backtracking leaves of a step, at the least; and where the objective is not finite.
MIN_BACKTRACK, BLIND_BACKTRACK = 0.2, 0.25
#: A step that is cut below the first share has met a sharp edge, which the next will meet too. Its
#: backtracking then starts where it would gain the second number times as much.
DEEP_BACKTRACK, BACKTRACK_GROWTH = 0.02, 2.0
#: Backtracking ends when the step promises less than this share of the tolerance.
NEGLIGIBLE_RISE = 1e-3
#: A stalled iteration has converged if it promised less than this many tolerances, or this many
#: rounding errors: special functions are accurate to about 1e-11, not to the last digit.
STALLED_TOLERANCES, STALLED_ROUNDINGS = 1e5, 1e3
#: The last step is taken unevaluated if it is shorter than this, in units, and than the second
#: number of each parameter's standard errors, given the others. Its error is then cubic.
TRUSTED_STEP, TRUSTED_ERRORS = 0.01, 0.2
#: A step on a quadratic gains half of the rise that the slope predicts, and one down an
#: exponential's tail 0.63 of it. After three that gain more than this, the step is doubled.
EXPONENTIAL_GAIN = 0.6
#: Doubling ends after this many times, or at a gain of so many tolerances.
MAX_DOUBLINGS, DOUBLING_TOLERANCES = 10, 1e3
#: The least curvature along an axis, after scaling the Hessian's diagonal to one: its rounding.
MIN_EIGENVALUE = 1e-14
#: No parameter's scale is below this share of the largest, or it would magnify the rounding.
MIN_SCALE = 1e-10
#: Above this many parameters, an eigendecomposition costs more than the iterations that it saves,
#: unless Newton's step overshoots the trust region by more than the second number.
MAX_EIGEN_SIZE, MAX_OVERSHOOT = 300, 100.0
#: The changes of the active set in one step, and the coefficients that may enter it at once. Each
#: round can add half as many again, so thirty reach any model that is allowed.
MAX_ACTIVE_SET_ROUNDS, MIN_ENTERING = 30, 10
#: With more free parameters than this, a factorisation for each that meets a bound is too slow.
MAX_ONE_BY_ONE = 100
#: Rounding grows with the sample, so `tol` is for this many units, and is raised in proportion for
#: more, by at most the second number.
TOL_UNITS, MAX_TOL_FACTOR = 100, 1e4

# ---- Newton's method for a batch

#: The most rows in one evaluation. With more, its many temporary arrays leave the cache.
BATCH_ROWS = 1 << 14
#: The standardised covariates have a range of one, so this is about one over their deviation.
BATCH_COEFFICIENT_UNIT = 3.0
#: Several times what a regular maximum needs, even from far away.
BATCH_ITERATIONS = 60
#: A member whose steps must be shorter than this is on a corner, or has only rounding left to gain.
STALLED_RADIUS = 1e-7
#: A constraint this near zero is met: the rest is made up from the quadratic model.
CONSTRAINT_MET = 1e-4
#: A return to the constraint takes at most this many secant steps. Two are usual.
MAX_RETURN_STEPS = 6
#: The share of the predicted change by which a step may fall short and still be taken.
SHORTFALL = 0.9
#: A step towards the constraint may miss by this share of its approach, and lose as much value.
APPROACH_SHARE = 0.1
#: Projecting the Hessian on the constraint costs a digit more than `MIN_EIGENVALUE` allows for.
MIN_PROJECTED_EIGENVALUE = 10.0 * MIN_EIGENVALUE
#: The least curvature of a parameter, per squared unit. One with less has no effect at all, and
#: scaling by its own curvature would magnify rounding.
MIN_DIAGONAL = 1e-14

# ---- Ending a run early

#: The gain at which a run that only supplies a start may end. It is far below `NOTICEABLE`.
ROUGH_TOL = 1e-4
#: Where the Hessian is negative definite, a run is hopeless if it lies below the best by more than
#: this many times the predicted rise, which is six times the quadratic's gain, plus a margin.
HOPELESS_RISES, HOPELESS_MARGIN = 3.0, 0.5
#: Elsewhere it is hopeless if, after two windows of so many iterations, this many more windows at
#: its present pace would still leave it a margin short.
PACE_WINDOW, PACE_WINDOWS_AHEAD, PACE_MARGIN = 6, 20.0, 0.1
#: A run that gains less than this in one such window is on a plateau. Only the highest run is
#: followed across it. Even at that pace for 200 iterations, it would not gain `NOTICEABLE`.
LEAST_PACE = 1e-4
#: A step that ends within this squared distance of a known maximum, a third of a standard error,
#: leads to that maximum.
KNOWN_DISTANCE = 0.1
#: A step into a degenerate solution is halved so often, to find how high it rose before that.
DEGENERACY_BISECTIONS = 8
#: The convexity, per squared unit, of a pole of the density within 1e-4 units of a failure.
POLE_CONVEXITY = 1e8

# ---- Multistart

#: Heavy weights or truncation are searched as though only so many units had failed, if that makes a
#: unit at least the second number of times heavier. The margins below suit a sample of that size.
SEARCHED_FAILURES, HEAVY_UNIT = 50, 4.0
#: Maxima closer than this are equally high, and the first found, from the simpler model, is kept.
TIE = 1e-7
#: A difference in log-likelihood that would show in a likelihood-ratio statistic's second decimal.
NOTICEABLE = 0.005
#: A run that converged is preferred to one that did not, unless it is lower by this many ties.
CONVERGED_PREFERENCE = 100.0
#: The runs from one grid of starts. The rough values there seldom rank the best one lower.
GRID_STARTS = 3
#: A sub-model further than this below the best maximum is not used as a start. Freeing one
#: parameter seldom gains more: it is the 1.4% point of the likelihood-ratio test.
SUB_MODEL_DEPTH = 3.0
#: Newton's method needs under ten iterations on a regular likelihood. After the first number, which
#: just lets its pace be judged, it is creeping along a ridge, and a profile takes over. A run that
#: only supplies a start ends after the second, and one against a constraint turns to a barrier.
RIDGE_PATIENCE, PATIENCE = 2 * PACE_WINDOW + 1, 30
#: The first iterations from a rough start keep this share of its distance from a bound. Three bring
#: the other parameters near enough for the quadratic model to be believed.
INTERIOR_SHARE, INTERIOR_ITERATIONS = 0.1, 3
#: The iterations and the tolerance on a subsample, whose sampling error is far larger than this.
SUBSAMPLE_ITERATIONS, SUBSAMPLE_TOL = 15, 1.0
#: A run on a subsample is hopeless if it ends this far below a known maximum there, for each
#: failure. That is some five standard errors of such a difference, even in the smallest subsample.
SUBSAMPLE_MARGIN = 0.05
#: The least information for each failure, per squared unit, in a subsample that determines a
#: parameter. It is of order one, unless the subsample has missed a rare group's failures.
MIN_CURVATURE = 1e-3

# ---- Starting values

#: Censoring hides part of the spread, and of the mean: with a share f failed, the failures' spread
#: is multiplied by 1 + 0.25 (1 - f)^2, and their mean moved by -c log f spreads, where c runs
#: between the two numbers from light to heavy censoring. These suit a Weibull or log-normal.
HIDDEN_SPREAD, HIDDEN_MEAN = 0.25, (0.5, 0.75)
#: With this many failures for each coefficient, censoring biases the least-squares slopes by more
#: than their noise. Undoing that saves an iteration, but is trusted only down to the second share.
FAILURES_PER_SLOPE, MIN_FLATTENING = 50, 0.3
#: The residual spread is taken as at least this share of the whole, in case of an exact fit.
MIN_RESIDUAL_SPREAD = 0.2
#: A Weibull pilot is at a boundary, and no guide, if its spread differs from that of least squares
#: by this factor, or its location by this many spreads.
PILOT_SPREAD_RATIO, PILOT_DISTANCE = 50.0, 20.0
#: Ordinary censoring leaves a pilot at most about twice as wide as the failures that were seen.
STRETCHED_PILOT = 3.0
#: The multiples of the spread to try when no start has a finite likelihood. At the last, every time
#: lies within a fraction of a standard deviation of the centre.
WIDENINGS = (1.0, 3.0, 10.0, 100.0)
#: The least and the greatest size, in units, at which a coefficient is tried under truncation, and
#: the number of sizes. At the greatest, each row but an extreme one is far out in a tail.
LARGE_COEFFICIENTS = 1.0, 32.0, 6
#: That is done with up to this many failures. Among more, a few extreme rows gain too little.
FEW_FAILURES = 40
#: With up to this many failures, a background or a frailty can make a higher maximum of a narrow
#: distribution, or of a pole. Those that the sweep has met had under 80.
SMALL_STUDY = 100
#: The narrow starts' widths, as shares of the spread, and the quantiles of the failures at which
#: they lie. Each width finds some maxima that the others miss.
NARROW_WIDTHS, NARROW_QUANTILES = (1 / 2, 1 / 5, 1 / 15), (0.3, 0.6, 0.9)
#: Under a frailty they lie at the first failure, with these widths, and with a variance at which
#: hazards differ by factors of a hundred and more.
FRAIL_WIDTHS, STRONG_FRAILTY = (1 / 10, 1 / 60), 20.0
#: They are also tried with each effect changed by so many spreads per deviation of its covariate,
#: which is enough to put other failures first and last.
BACKGROUND_TILT, FRAIL_TILT = 1.0, 0.5
#: A maximum from those is spurious if its curvature is this many times the ordinary one's. It is
#: then over five times narrower, and far more than that if it rests on a few of the failures.
SPURIOUS_CURVATURE = 25.0
#: Nearly every likelihood with a background has a pole at one death. That counts against a maximum
#: only if it is higher up to this curvature per squared unit: at a thousandth of the spread.
SPIKE_CURVATURE = 1e6
#: The multiple of the spread at which a distribution is nearly flat across all the times.
WIDE_START = 20.0
#: The spreads by which an early start lies before the centre, and its width. Nearly all of its mass
#: then precedes the data, and the rest reaches across them.
EARLY_START = 6.0, 4.0

# ---- Random starts

#: The starts of a multimodal family, and of any other. The rarest maxima seen in each drew about
#: one start in 200 and one in 100.
MULTIMODAL_STARTS, RANDOM_STARTS = 768, 192
#: The most batches of those. Another is run only after one has found a higher maximum.
RANDOM_BATCHES = 3
#: With many rows there are only as many starts as one batch holds, and none if that is under this.
MIN_RANDOM_STARTS = 16
#: A run only has to pass the best maximum, and most of those that ever do need under twenty
#: iterations. It ends at this tolerance, which is still below `NOTICEABLE`.
RANDOM_ITERATIONS, RANDOM_TOL = 30, 1e-3
#: The locations and widths from which the starts are put together.
RANDOM_PLACES = 64
#: The range of those widths, as shares of the spread: from nearly a point mass to nearly flat. A
#: multimodal family keeps to the second, since a narrower component is spurious.
RANDOM_WIDTHS, MULTIMODAL_WIDTHS = (0.01, 8.0), (0.08, 2.5)
#: The range of the standard deviation, in units, of a shape that those leave open.
RANDOM_SHAPES = 0.5, 3.0
#: The same for the coefficients, and for those of "aft", whose unit is already the whole spread.
RANDOM_COEFFICIENTS, RANDOM_DELAYS = (0.4, 20.0), (0.1, 4.0)
#: One start in so many is the best maximum, with its coefficients multiplied by a factor in this
#: range. More of them would take too many from a mixture, which seldom gains that way.
OUTWARD_EVERY, OUTWARD_FACTORS = 8, (1.0, 10.0)

# ---- Continuation

#: A smoothed objective lies below the true one by at most this, plus the smoothing for each unit.
SMOOTHING_MARGIN = 1.0
#: From this smoothing down, a stage's tolerance shrinks with it, as the maximum moves less.
FINE_SMOOTHING = 0.01
#: The stages that a rough fit passes through. The third is within 2% of a unit of the corner.
ROUGH_STAGES = 3

# ---- Profiles

#: The tolerance and the iterations at each point of a profile, which only has to show its shape.
PROFILE_TOL, PROFILE_ITERATIONS = 0.01, 12
#: The first and the longest step along a profile, in units, and how each step grows on the last.
#: Local maxima of these likelihoods lie a unit or more apart, and further apart far out.
PROFILE_STEP, MAX_PROFILE_STEP, PROFILE_GROWTH = 0.6, 4.0, 1.4
#: A step that fails is divided by this, until it is shorter than the second number, in units.
PROFILE_SHRINKAGE, MIN_PROFILE_STEP = 3.0, 0.05
#: The steps along one profile. Five reach a factor of 700 in a shape. Beyond that the likelihood
#: runs steadily to a limit, and Newton's method follows it if it is rising.
MAX_PROFILE_STEPS = 5
#: A profile is followed if it falls by less than this in the first step: if the standard error is
#: above 0.3 units. With more failures than the second number, in rows enough for a subsample, even
#: a weak parameter's likelihood is close to its expectation, whose maxima the starts find.
WEAK_FALL, MAX_PROFILED_FAILURES = 2.0, 500
#: With more failures than this, a likelihood that only the study's design keeps from being concave
#: needs one start, if that leads to a sharp maximum. Its other maxima lie along flat ridges.
ONE_START_FAILURES = 5000
#: With more failures than this, the Weibull fit is sure enough to be the first start of another
#: family of its size. The exponential is then tried only if it comes near. The ranking of a
#: family's sub-models is then sure too.
PILOT_START_FAILURES = 2000
#: The effect's coefficients are profiled too, if there are at most this many. Each profile costs
#: as much as a fit, and more coefficients that are weakly determined call for a penalty.
PROFILED_COEFFICIENTS = 4
#: A profile is followed until it has fallen this far. The deepest valley before a higher maximum
#: that the sweep has met is shallower.
PROFILE_DEPTH = 4.0
#: A smaller rise from one point to the next may be only the error of their rough runs.
LEAST_RISE = 10.0 * ROUGH_TOL
#: A rise in a profile, or on a limiting path, is a start if it is within this of the best maximum.
PROMISING = 3.0
#: The iterations that show which way a ridge runs, and enough steps along it to reach a bound.
RIDGE_ITERATIONS, MAX_RIDGE_STEPS = 3, 25
#: The tolerance at each of those steps. Far along a ridge a whole step gains little more.
RIDGE_TOL = 1e-6
#: With more failures than this, the kinks of a likelihood are too small to hide a higher maximum.
MAX_KINKED = 1500
#: The failure times at which a kinked likelihood is profiled: as many as this many rows'
#: evaluations allow, between the two limits.
KINK_BUDGET, MIN_KINKS, MAX_KINKS = 5000, 10, 30
#: The smoothing of that profile under "aft", where covariates move each kink; and the number of its
#: local maxima that are then polished, since the smoothing can change their order.
KINK_SMOOTHING, KINK_STARTS = 0.02, 4
#: A threshold is profiled between these distances before the first failure, in units.
THRESHOLD_GAPS = 4.0, 0.01
#: That profile is jagged, so it is followed further down than a smooth one.
KINK_DEPTH = 10.0
#: With more rows times coefficients than this, the jumps of a likelihood are small beside its
#: curvature, and a fit is within sampling error of the highest of them.
MAX_JUMPING_CELLS = 300
#: Each coefficient is profiled to this many standard errors, roughly, with this much smoothing.
JUMP_REACH, JUMP_SMOOTHING = 4.0, 0.03
#: Censoring and truncation can make the true standard error this many times the rough one.
JUMP_FAR_REACH = 6.0

# ---- The boundary search

#: Each point on a limiting path has an edge this many times sharper than the last.
SHARPENING = 10.0
#: An edge wider than this share of the spread of the log times is not yet near its limit.
WIDEST_EDGE = 0.5
#: A limit narrower than this share of that spread comes from tied times, and is no guide.
NARROWEST_LIMIT = 1e-3
#: With more failures than this, a path to an early edge is not followed if its start loses the
#: second number for each. In simulations, those that led to the maximum lost at most 0.11.
REMOTE_FAILURES, REMOTE_LIMIT = 100, 1.0
#: What sharpening an edge can still gain: this for the baseline and one for each coefficient, of
#: which a share remains at any sharpness, and the rest dies away beyond the third number.
EDGE_GAIN, LASTING_SHARE, SOFT_EDGE = 3.0, 0.3, 30.0
#: A soft edge also costs each failure 1 / sharpness, up to this many times the root of their
#: number: where the cost is greater, runs from the interior reach the limit themselves.
SOFT_EDGE_COST = 9.0
#: A maximum this many units from its point on the path may be another one, so the path is also
#: followed from the next points: this many of them, by when the edge is too sharp to slide.
STRAYED, RESTARTED_POINTS = 0.3, 2
#: A pole under "po" is sought with a coefficient of so many units, which sets an extreme row's odds
#: far apart, and from this point of the path on. A softer edge gains too little to hold them there.
POLE_COEFFICIENT, POLE_POINT = 8.0, 4
#: The end of a path is polished if it is within this of the best, the error of a rough run there.
NEAR_BEST = 0.01
#: At a pole the slope in the threshold is (1 - shape) / gap, for a gap of 1e-12; elsewhere it is of
#: the order of the number of rows. This value lies between the two.
POLE_SLOPE = 1e6
#: A threshold within this of its bound, in log time, has reached the first failure.
AT_FIRST_FAILURE = 1e-9
#: Every sample has a pole there. It counts against a local maximum only if the likelihood is
#: higher this many units before it, since times are seldom recorded to more than four digits.
POLE_CLEARANCE = 1e-4

# ---- Diagnosis

#: A parameter is undetermined if its variance exceeds this many squared units. One that runs off
#: to infinity ends with about 1 / tol, and a determined one has under 1e3.
FLAT_VARIANCE = 1e5
#: An undetermined parameter has run to a limit if it is this many units from its usual value:
#: a factor of thirty in a shape.
FAR_UNITS = 3.4
#: A coordinate this near a bound that stops short of a jump has reached it: a factor of e in a
#: shape of ten million. The bound hides what lies beyond, where the likelihood may be higher.
BESIDE_JUMP = 1.0
#: A row whose cumulative hazard is below this at the last time has a scale that ran to infinity.
#: Such a run ends near `tol`, and no study sees so small a share of the failures.
VANISHED_HAZARD = 1e-8
#: A run that is unfinished after this many iterations is heading for a limit.
RUNAWAY_ITERATIONS = 100
#: A time-varying effect has taken a row's hazard to zero if its linear predictor somewhere rises by
#: less than this per unit of log time. The usual slope is about one, and the barrier that keeps it
#: positive leaves about 1e-7.
ZERO_SLOPE = 1e-3
#: The curvature given to a direction that has none, so that its variance is huge but finite.
ZERO_CURVATURE = 1e-18
#: The same for a parameter that has no information at all, before the scaling that divides by it.
ZERO_DIAGONAL = 1e-30

# ---- Predictions

#: Stands in for an infinite risk, which metrics refuse. Differences of two are still finite.
HIGHEST_RISK = 1e300
