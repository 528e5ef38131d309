"""The tuned constants of the candidates and of the search among them. Errors are relative to the output's spread."""

# What counts as a gain
EXACT_ERROR = 1e-8  # no larger model is asked to beat this
GAIN = 0.98  # a larger model must bring the error down to this share, or it only adds variance
CLEAR_GAIN = 0.85  # and a riskier one to this, such as a high order with its wild tails
GERM_GAIN = 0.8  # and the Gaussian germ to this: a first fit is a rough guide, and that germ ends at the bounds
NO_LOSS = 1.005  # a lower order within this factor is as good, and simpler
LUCK = 2.0  # the log of a ratio of errors on n runs strays by up to about this over sqrt(n)

# How far behind the leader a candidate may be and still be validated in full: time against a better blend
SPARSE_MARGIN = 1.5  # wide, since its errors are unlike the kernels' and so blend well
PER_INPUT_MARGIN = 4.0  # wider still, since its descendants often do several times better
VARIANT_MARGIN = 1.1  # a variant errs much as its parent does, so it must be about the best

# The adapted expansion
START_ORDER = 3  # W is sought at no higher order: a low one has fewer false minima
HIGHEST_ORDER = 11  # beyond it a few hundred runs determine nothing more
LARGEST_FREE_BASIS = 300  # terms, where the size was left to the search: a fit's cost is cubic in them
MOST_DIRECTIONS, MOST_DIRECTION_ENTRIES = 8, 2000  # of W, likewise
FAR_BEHIND = 2.0  # times the leader's error: from there, only a clear gain is worth another row
MUCH_LEFT, MUCH_LEFT_OVER_LEADER = 0.5, 1.5  # above either error, one row that gains nothing does not end the search
RESTARTS, GUIDED_RESTARTS = 5, 3  # starts for each row; a guide makes most of them needless
TRIAL_STEPS, STEPS = 3, 25  # for every start, which is enough to rank them; and for the best one
PILOT_RUNS, FINISHING_STEPS = 2_000, 2  # most steps see only this many runs; the last see all
FIRST_NOISE_SHARE = 0.3  # of the residual's variance, taken for noise when a row is added
SPARSITY_LEVELS = (1.0, 0.5, 0.2)  # epsilon, in units of the residual that least squares removes by fitting noise
SPARSE_AS_GOOD = 1.02  # sparse coefficients within this factor of the dense ones' error replace them

# The sparse expansion in the unrotated inputs
MAX_DEGREE = 14
SELECTION_RUNS, SELECTION_NUMBERS = 2_000, 2**24  # the terms are chosen on this many runs, in this much memory

# Soft adaptation
TUNING_RUNS = 400  # each step of the tuning is cubic in them
MAX_CENTRES = 2_000  # no N x N array is formed above this N
FEW_RUNS = 120  # up to here a fit costs little and a choice is chancy, so the blend draws on more fits
FIRST_STRENGTH = 0.15  # of each half of the first metric: nearly linear, from where tuning roughens it safely
FIRST_LOG_NOISE = -6.0  # low enough to see structure, high enough not to begin by interpolating noise
FREE_SHARE = 0.7  # of the parent's strength, given to the free directions at the start
NEGLIGIBLE_ROW = 1e-3  # a row this much shorter than the longest adds nothing but cost
AXIS_EVALUATIONS = 15  # of the likelihood; stopping early also keeps many strengths from overfitting
PRINCIPAL_EVALUATIONS = 10  # fewer, since the slopes are a good start
COMMON_EVALUATIONS, RESUMED_EVALUATIONS = 3, 2  # for one common factor: in a round, and from a fold's metric
FREE_EVALUATIONS, FREE_EFFORT = (25, 40), 3000  # effort over runs, within this range: few runs make them cheap
LOOSE_PULL = 0.1  # prior precision that ties the axes' log strengths together, where they alone are tuned
FIRM_PULL = 0.5  # and where free directions compete with them for the same runs
LEAST_FREE_PULL = 2  # prior precision of a free entry; it grows with the number of free directions
FEWEST_SCREENED = 4  # inputs; fewer save no time
SCREENING_LOSS = 1.05  # half the inputs may cost this factor, which the variants built on them win back
REALIGNMENTS, REALIGNING_GAIN = 3, 0.95  # the directions are still settling while the error falls to this share
IDLE_SHARE, MOST_IDLE_SHARE = 0.1, 1e-3  # an input is idle below this share of the squared error, or of the slope
TURNING_GAINED_LITTLE = 1.3  # the inputs' own axes are within this factor of the leader
