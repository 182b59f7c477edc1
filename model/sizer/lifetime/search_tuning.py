"""The constants of the lifetime search, by the step that they tune.

A slack is the gap in money. Turnover is the sum of the magnitudes of the objective's terms.
"""

import numpy as np

# The master problem (master/)

FIRST_WEAR_PRICES = np.array([0.002, 0.15 / 24])
"""In typical prices, on the calendar and the cycle meter: where a search starts."""
LEAST_WEAR_PRICES = np.array([1e-6, 1e-6])
"""Too low to matter, but they settle ties in favour of the cells."""
MAX_USE = np.array([1.0, 24.0])
"""The most that a year can use: cells that are always full, and a cycle an hour."""
LEAST_USE_SCALE = 0.3
"""A step in a year's use is measured against that use, or against this if it is less."""
LEAST_ENERGY = 0.3
"""In matrix units, of which the plant is about 64: the smallest ageing battery that is searched."""
TRIGGER_MARGIN = 2e-5
"""In SoH. A year is planned to end this far from the limit, as rounding must not decide it."""
PENALTY = 100.0
"""Times the worth of what is missing of the SoH limit or the least IRR, so that both are kept."""
FAR_SIZE_FACTOR = 1e3
"""Times the plant's scale: where a size without a `max` is stopped."""
MASTER_RESOLUTION = 1e-7
"""In its own units, of which a plant earns about 64: ten times the solver's tolerance."""
TANGENTS_KEPT = 4
"""Earlier tangents, which bound a fade that has kinks, such as a warranty table's."""
DAMAGE_FIT_RANGE, DAMAGE_PRIOR_STEP = 0.3, 0.1
"""Relative distances: the counts that the damage's slopes are fitted to, and their prior's."""
DAMAGE_SLOPE_RANGE = (0.6, 3.0)
"""Times its prior. A slope further off is the noise of a short year."""
MAX_SLOPE_CHANGE = 0.3
"""From one refresh to the next; and the largest elasticity of damage in the battery's sizes."""
WINDOWS_GAP_SHARE, MIN_TOLERANCE_PER_STEP = 0.25, 1e-6
"""Of the gap: what dispatching in windows may lose. The floor keeps that above rounding."""
EXTRAPOLATE_FROM_SHARE = 0.3
"""Once so much of the life's weight is dispatched, the rest is guessed to go the same way."""

# The search (search.py, first_sizes.py)

FIRST_SIZES_STEPS = 1200
"""So many steps are enough for a start; an interior-point solver takes them in under a second."""
SEARCH_GAP_SHARE, EXACT_GAP_SHARE = 0.45, 1e-3
"""Of the gap: where a search stops, and where it does on a small linear problem."""
CENTRING_GAP_SHARE = 0.02
"""Of the gap: how near their best on the surrogate the sizes are put that will be proved.
The optimum is flat, so a wider one leaves them some per cent off."""
AGEING_NOISE = 1e-5
"""Of the turnover. Counted damage jumps by more than this is worth, so no slack is less."""
MIN_NPV_SHARE = 0.05
"""A saving's gap is taken of the costs that are left, but of no less than this share of it."""
FIRST_DEPTH, FIRST_DEPTH_OF_CAPEX = 10.0, 0.1
"""The gain that a first step asks of the cuts: in slacks, and from sizes that saw no ageing."""
MIN_LEVEL_DEPTH = 1.8
"""In slacks. For a parabola, cuts at twice the slack prove it with the fewest years."""
MAX_LEVEL_GAP_SHARE = 0.6
"""The level stays this far inside the open gap, so that its set is never empty."""
LEAST_KEPT_CYCLES = 0.3
"""Of a year's cycles: the share that one step must leave it."""
STEPS_PER_ROUND = 4
"""Steps on one plan before the others are looked at again."""
MAX_STEPS = 300
"""Steps on a linear problem, after which what is left goes into the gap."""
MAX_TANGENT_MOVES = 6
"""Solves of the master problem that rank a plan before it is first dispatched."""
REFRESH_DAMPING = 0.1
"""After n steps, 1 / (1 + this · n) of the error in the expected damage is corrected."""
NEARLY_SETTLED = 8.0
"""In slacks. A trial this near its promise has cuts good enough to rank other plans by."""
DOUBT, SHORT_YEAR_DOUBT = 0.005, 0.1
"""Of the battery's capex: how far behind a plan's promise may be, and it still be dispatched.
That grows with the square of the cycle meter's misfit."""
PLAN_USE_FACTORS = (0.0, 0.3, 0.55, 0.8, 1.0, 1.25, 1.6, 2.2)
"""On the leader's use. The plans that these lead to compete, beside its neighbours."""

# Correcting the surrogate (correction.py)

PREVIEW_YEARS, PREVIEW_TOLERANCE = 3, 5.0
"""Whole years that correct the surrogate of a life of like years, and how loose each may be."""
ALIKE_CORRELATION = 0.99
"""Between two years' prices, and their weather, for one to be corrected from the other. A battery
lives on the spikes, which differ even between years that correlate by 0.97."""

# Dispatching the life (life_dispatch.py)

SOH_TOLERANCE = 1e-4
"""Largest difference between the SoH that a year is dispatched on and the one that results."""
LIMIT_TOLERANCE, LONG_YEAR_LIMIT_TOLERANCE = 0.004, 0.08
"""Of a year's fade: how near the SoH limit a year ends that is held back by it."""
FEW_CYCLES_STEPS, BUDGET_STEPS = 100, (0.3, 0.16, 0.08, 0.04, 0.02)
"""A year of so few steps tries these shares more and less of each wear."""
BUDGET_LEEWAY = 5.0
"""In slacks. The master problem undoes what those tries found only if it promises this much."""
MAX_YEAR_TRIES = 12
"""Solves of one year. After half of them, any end on the right side of the limit will do."""

# From a proposal to an answer (outcome.py, direct_search.py, candidates.py, optimiser.py, goals.py)

ROUGH_GAIN_TO_MOVE = 2.5
"""In slacks, where one is usual, to dispatch a life again. A search of the cells' use on a
surrogate picks the periods' luckiest errors, and only about half its gain comes true."""
RESIZED_SHARE = 0.1
"""A battery whose energy changes by more than this share needs only one slack to move."""
MAX_PASSES = 5
"""Repeats of any stage that dispatches a life or sizes anew, such as the branches of a floor."""
LEAST_PROOF_SHARE = 0.2
"""Of the gap: what the proof may leave open, however much the schedules have lost."""
NEIGHBOUR_STEPS = (0.05,), (0.05, 0.2)
"""As logarithms: a small site also tries so much more and less battery power, and energy."""
PLANS_VALUED = 2
"""Runners-up that a small site dispatches in full."""
WASTE_THRESHOLD, ROUNDING_THRESHOLD = 0.01, 0.002
"""Of the NPV: the loss in repairs that starts a direct search. The second is for whole bids."""
WORTH_NOISE = 0.25
"""In slacks. The direct search takes no smaller gain."""
FAR_FACTORS = (0.15, 0.4, 1.6, 2.5)
"""On a whole asset, before the direct search takes its steps."""
PATTERN_STEPS = (0.2, 0.06, 0.015)
"""Those steps, as logarithms."""
SURROGATE_ERROR = 0.02
"""Of the turnover. A set of assets further behind on the surrogate is not dispatched in full."""
SHORTFALL_PENALTIES = (0, 2, 16, 128)
"""On missing a lifetime target, in plausible costs of a MWh. A low one is easier, so goes first."""
PENALTY_CAPACITY_FACTOR = 0.1
"""Turns capex into that cost of a MWh. It is low, so that the cost errs high."""
MAX_GOAL_ROUNDS = 10
"""Sizings for `npv_per_capex`. Each cuts the distance to the answer about fourfold."""

# Shadow prices, the break-even cost and the map (shadow.py, battery_cost.py, npv_map.py)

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
ESTIMATE_ERRORS = 0.15, 0.003
"""Of its change and of the NPV: an estimate that may be further off is dispatched again."""
MAP_STEP, MAP_POINTS = 0.25, 5
"""The map of the NPV has this many powers and energies, this share of the optimum's apart."""
