"""The tuning constants of the lifetime search, by the step that they tune.

A slack is the gap in money. Turnover is the sum of the magnitudes of the objective's terms.
"""

import numpy as np

# Which assets to build (candidates.py)

CORRECTED_SURROGATE_ERROR = 0.01
"""Of the turnover; several times what a corrected surrogate has been seen to miss by."""
MAX_BRANCHES = 4
"""Further branches of a floor or a derating table that are solved, each like a site of its own."""
SHORTFALL_PENALTIES = (0, 2, 16, 128)
"""On missing a lifetime target, in plausible costs of a MWh. A low one is easier, so goes first."""
PENALTY_CAPACITY_FACTOR = 0.1
"""Turns capex into that cost of a MWh. It is low, so that the cost errs high."""

# Sizing on the surrogate (design_search.py, appraisal.py)

CONVERGED_GAIN = 0.3
"""In slacks. Sizing stops once the LP sees less than this to gain."""
WORTH_NOISE = 0.25
"""In slacks. The search cannot tell apart designs nearer than this, so the gap includes it."""
TAX_TOLERANCE = 0.2
"""In slacks. Tax weights that understate the tax by less are left as they are."""
MAX_SETBACKS = 2
"""Steps without gain before a small site stops: the LP's slopes are then misleading."""
UNCORRECTED_SURROGATE_ERROR = 0.06
"""Of the turnover. A set of assets further behind the best is not worth a calibration."""
MAX_CALIBRATIONS = 4
"""Each one dispatches the anchor years in full."""
COSTLY_YEAR_STEPS = 20_000
"""Past so many steps in a year, a calibration takes as long as a fifth of the life."""
CALIBRATION_VALID_WITHIN = (1.0, 6.0)
"""In slacks, for a cheap year and a costly one: how far a design may move before another."""
SIMILAR_ENERGY_RATIO = 2.5
"""Batteries within this ratio of energy share degradation costs, and so warm starts."""

# Comparing batteries (design_search.py, battery_search.py)

WASTE_THRESHOLD = (0.01, 0.001)
"""Of the NPV: on a large site, and on a small one, where trying other designs costs little."""
FINE_ENERGY_SCAN = (0.45, 0.6, 0.75, 0.88, 1.15, 1.3, 1.5, 1.75, 2.1, 2.8)
"""Factors on a small site's energy. End of life makes steps in the NPV, and so several peaks."""
COARSE_ENERGY_SCAN = (0.7, 1.35, 1.8)
"""Fewer factors for a large site, where each trial costs more."""
DENSE_ENERGY_SCAN = tuple(np.exp(0.01 * np.arange(-8, 9)))
"""Steps of 1 % round the best battery, where its worth is rough in the energy."""
PEAK_MARGIN = 0.02
"""Of what the best battery adds. A peak of the scan that is further behind is not climbed."""
TWO_WAY_SCAN = (0.15, 0.4, 1.6, 2.5, 4.0)
"""Factors on a whole asset, where the LP imports and exports at once: the worth has two peaks."""
TWO_WAY_STEPS = (0.2, 0.06, 0.015, 0.004, 0.001)
"""The pattern search's steps there, as logarithms. Only a small site has kinks that need all."""
MAX_LINE_STEPS = 12
"""Ever longer steps in one direction of the pattern search; each is an appraisal."""
MAX_PATTERN_SWEEPS = 4
"""Passes over all directions before the step shrinks."""
SNAP_TO_MAX_RATIO = 1.02
"""A size within this ratio of its `max` goes there, as that is the likelier peak."""

# The response table (planning/response_table.py, planning/degradation_costs.py)

FINE_COST_FACTORS = 0.005 * 1.7 ** np.arange(16)
"""A small site's cost levels. At 1, a year's fade costs all that the battery earns in a year."""
COARSE_COST_FACTORS = 0.03 * 2.3 ** np.arange(8)
"""A large site responds smoothly, so it takes fewer levels and interpolates."""
POINTS_PER_LEVEL = 6
"""Interpolated points from one of those levels to the next."""
SOH_PROBE_LEVEL = 2
"""SoH changes a year about alike on all levels, so a large site measures it on this one."""
PROBE_COST_FACTOR = 0.01
"""Too low to matter, but it keeps the LP from cycling for no gain while use is measured."""
MIN_BATTERY_INCOME_SHARE = 1e-3
"""Of a year's cash. It keeps the cost levels above zero if the battery earns nothing."""
IDLE_DAMAGE_SHARE = 0.02
"""Of the lowest level's cycle damage. Below it the battery rests, and higher levels are alike."""
MAX_INCOME_LOSS_SHARE = 0.25
"""Of the battery's income. No plan saves more than this, so higher levels are skipped."""
FADE_PROBE_SHARE = 0.05
"""Relative step in damage over which the slope of the fade is taken."""
FADE_PROBE_MIN_CYCLES = 30
"""Fade laws are steepest at no use, so that step is a month of daily cycles at least."""
FADE_PROBE_YEARS = 10
"""They are also steepest when new, so the slope is a mean over up to so many years."""
ACTIVATION_C_RATE = 0.1
"""The C-rate assumed for the shallow cycles of reserves, which no schedule shows."""

# The end-of-life plan (planning/plans.py)

SOH_BINS = 24
"""Lives with the same purchases are merged within a bin, which bounds the states."""
MAX_REFINED_PLANS = 3
"""Only the best few end-of-life plans are refined, each by further passes."""
REFINE_WITHIN_SHARE = 0.01
"""Of the battery's income. A plan that is further behind is not refined."""
REFINEMENT_STEPS = (0.35, 0.12, 0.04)
"""In cost levels: the ever finer grids round a plan."""
AT_LIMIT_FADE_SHARE = 0.15
"""Of a year's fade: so near the SoH limit, the plan was shaped by it."""
DAMAGE_PROBE_SHARE = 0.05
"""Relative step in one year's damage over which the worth of SoH is taken."""
SAME_USE_TOLERANCE = 0.01
"""Levels this alike in use give one schedule, so any cost between them will do."""
MIN_COST_SHARE = 0.1
"""Of the lowest level. A cost above zero settles ties in favour of the cells."""

# Dispatching the life (planning/life_dispatch.py). Pairs are for a small site and a large one.

SOH_TOLERANCE = 1e-4
"""Largest difference between the SoH that a year is dispatched on and the one that results."""
TRACKING_TOLERANCE = (0.03, 0.12)
"""Of a year's fade: how near its plan a year must end while it saves SoH for later."""
LIMIT_TOLERANCE = (0.004, 0.04)
"""Of a year's fade: how near the SoH limit a year must end. Cheap solves can aim closer."""
REPLAN_FADE_SHARE = 0.2
"""Of a year's fade. Further from the planned SoH, the rest of the life is planned again."""
REPLAN_BIAS_CHANGE = 0.04
"""It is also planned again once the table's damage proves to be off by this share."""
MAX_BIAS_LOG_RATIO = 0.4
"""A larger miss of the table is a jump in the dispatch, and says nothing of other years."""
SOH_UNDERESTIMATE = 0.004
"""Of half a year's fade. Cells that turn out healthier need no second solve."""
RETRY_INCOME_SHARE = 0.003
"""Of the battery's yearly income. A year further short of the table is tried at other costs."""
MAX_REPRICINGS = 3
"""Tries at ending a year on plan by its degradation cost, before it gets a damage budget."""
MAX_SOH_ITERATIONS = 8
"""Secant steps on that budget, and fixed-point steps on the SoH of a given schedule."""
SOH_RETRY_MARGINS = (0.0, 0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
"""Each further try at a consistent SoH aims lower by this many times the last miss."""

# The proof (loop.py)

MAX_FULL_CORRECTIONS = 2
"""Corrections of the surrogate on all years, before the slower cuts move the sizes."""
MAX_PROOF_PASSES = 8
"""Each may dispatch the whole life again. After the last the result is not `converged`."""

# Shadow prices and the break-even cost (shadow.py, battery_cost.py)

LIMIT_RELAXATION = 0.01
"""Share by which a limit is loosened: small enough to be marginal, but not lost in rounding."""
SHADOW_PENALTY_FACTORS = (1, 8)
"""On the shortfall penalty, which a loosened site may need higher to keep its target."""
SMALL_BATTERY_SHARE = 0.01
"""Of a one-hour battery as large as the connection. The smallest pays at the highest price."""
FIXED_COST_BATTERY_SHARES = (0.2, 0.5, 1.0, 2.0, 4.0)
"""A fixed cost has to be spread, so these larger shares are tried instead."""
MAX_BREAK_EVEN_FACTOR = 1e4
"""The upper end of the bisection; a battery that pays even then has no capex to speak of."""

MAP_STEP, MAP_POINTS = 0.25, 5
"""The map of the NPV has this many powers and energies, this share of the optimum's apart."""

MAX_CREDIT_ROUNDS = 3
"""Sizings that find what a production credit is worth beside carried losses; two mostly do."""
MAX_GOAL_ROUNDS = 10
"""Sizings for `min_irr` or `npv_per_capex`. Each cuts the distance to the answer about fourfold."""
MAX_GOAL_MIXES = 6
"""Designs that are valued between the last one that misses `min_irr` and the last that keeps it."""
