"""The solver's tuning constants, by the step that they tune.

A slack is the gap in money. In matrix units the plant is about 64. Read them as `tuning.NAME`, so
that a test can patch one.
"""

# Sizing and the optimality gap (settings.py, benders/surrogate.py, benders/master.py)

SMALL_PROBLEM_STEPS = 3000
"""Up to this many steps in all distinct years, a surrogate would save no time."""
HUGE_PROBLEM_STEPS = 300_000
"""Past this many, a pass over the life takes minutes, and studies search on the surrogate."""
DEFAULT_GAP_BY_NONZEROS = {0: 2e-4, 100_000: 5e-4, 2_000_000: 9e-4, 8_500_000: 1.9e-3}
"""By the least count of matrix entries in all years: a larger problem is slower to prove."""
QUICK_GAP = 5e-3
"""`quick` proves nothing, so a large site can stop at a wider gap."""
CUTS_AT_ONCE = 6
"""Of each year. So many start in the master problem, and so many broken ones join at a time."""

# Representative periods (benders/periods.py)

DAYS_PER_PERIOD, MAX_PERIOD_STEPS = 2, 100
"""Two days in a row let a store carry energy overnight. At finer steps one day must do."""
PERIODS_EXPONENT = 0.65
"""With n distinct years, each has 1 / n^this of the periods that a single year would."""
MIN_REPRESENTATIVE_STEPS = 1152
"""Least steps in all periods together, for their means to match the year's."""
MIN_PERIODS = 20
"""Fine steps would otherwise leave too few periods to cover the seasons."""
MAX_REPRESENTATIVE_STEPS = 3500
"""Keeps the surrogate cheap at the finest steps; it overrides `MIN_PERIODS`."""
MIN_TIME_REDUCTION = 2.5
"""A year that is not this many times as long as its periods is taken whole."""
PERIODS_PER_PART = 3
"""A pivot costs more in a longer part, but a yearly limit needs several seasons to share."""
CARRIED_ERROR_SHARE = 0.8
"""The share of earlier years' error that a year's periods are chosen to offset."""
CURTAILMENT_LEVELS = (0.0, 0.25, 0.5, 0.7)
"""Per unit. Income above each is matched too, since a limited connection cuts it off."""
PERIOD_DRAWS = 6
"""Swapping periods finds a local optimum only, so it restarts from seeded draws."""

# Windows within a subproblem (benders/seams.py, benders/windows.py, benders/dispatch.py)

WINDOW_STEPS = 336
"""A pivot costs more in a longer window, and each seam costs a solve of its own."""
WINDOW_NONZEROS, MIN_WINDOWS = 45_000, 8
"""A light window takes longer to hand to the solver than to solve, so it is made longer."""
MIN_WINDOW_HOURS = 144
"""At fine steps a window must still be long against its seams."""
SEAM_MARGIN_HOURS = 24
"""A seam looks this far to each side of a boundary, to see a day's cycle of the battery."""
MAX_WHOLE_YEAR_NONZEROS = 300_000
"""Without bids, so light a year is solved again whole faster than windows fit their coupling."""
MAX_MERGED_WINDOWS = 2.5
"""In window lengths. Merging windows closes their gap, but makes them slow."""
LONG_MERGE_EXCESS = 4
"""In tolerances. Only so large an excess is worth merging past `MAX_MERGED_WINDOWS`."""
MAX_YEARLY_ROW_PRICINGS = 8
"""Each new price on a yearly row solves all windows again; what is left goes into the gap."""
ROUNDING = 1e-9
"""A broken row, a use, a reduced cost or a curvature below this is rounding."""
NEAR_ROW_SLACK = 4.0
"""In matrix units. A row with less slack is likely to bind soon, so the solver is given it."""
YEARS_PER_SOLVER = 5
"""Short years in a row share a solver, as each is much like the last. Solvers share the cores."""
MAX_UNTHREADED_STEPS = 100
"""Up to this many steps a solve takes less time than handing it to a thread."""
RELEASE_MEMORY_NONZEROS = 1_000_000
"""Above this many matrix entries, idle solvers hold enough memory to be worth dropping."""

# Monthly peaks across windows (benders/coupling.py)

PEAK_STEP_SHARE = 0.04
"""A peak's first step, as a share of its level, which starts near the optimum."""
PEAK_MIN_STEP = 0.05
"""In matrix units, so that a peak of zero can move too."""
PEAK_OVERSHOOT = 1.8
"""Times the Newton step: only a cut beyond the best level bounds it."""
PEAK_MAX_STEP_FACTOR = 8
"""Times the first step, since the curvature is only an estimate."""
PEAK_STEP_GROWTH = 2.0
"""Widens the trust region of a peak that reached its edge."""
MAX_PEAK_ROUNDS = 30
"""Each round solves all windows again; what is left goes into the gap."""

# Cleaning up sizes (benders/designs.py)

SNAP_TO_LIMIT = 1e-3
"""In matrix units. An interior point stops about this far short of a limit."""
NEGLIGIBLE_SIZE = 0.03
"""In matrix units. So little above its minimum, a size is not worth reporting."""
MIN_SIZE_CHANGE = 1e-4
"""In matrix units. Less use of a cost-free size, or less to trim from it, is solver noise."""
KINK_OFFSET = 1e-3
"""Relative move off a kink, so that two problems give the slope of the same side."""

# Removing simultaneous charge and discharge (repair/simultaneous_flows.py, repair/runnable.py)

MAX_BINARY_REPAIR_STEPS = 100
"""Past this, binaries take ten to forty times as long as rounding, for under 0.01 % of the NPV."""
FLOW_TOLERANCE = 1e-7
"""A flow, a loss or a part of a bid below this is solver noise."""
REPAIR_MARGIN_STEPS = 8
"""Steps left free on each side of a spell, in which the stored energy can rejoin the schedule."""
MAX_SPELL_STEPS = 48
"""Longer spells are split, to limit the binaries in one problem."""
MAX_BID_NODES, MAX_DIRECTION_NODES = 200, 1000
"""A mixed-integer problem's limit is on nodes and not on time, so that a run can be repeated."""

# Whole reserve bids (repair/whole_bids.py)

MAX_ROUNDING_PASSES = 25
"""After these, bids that are still not whole go to zero, so that rounding ends."""
ROUNDED_BID_BONUS = 100.0
"""In typical prices. Without it the solver would shave rounded bids to save a trifle of trade."""
COARSE_BID_STEP_SHARE = 0.08
"""Of the largest bid. Below this, how a bid is rounded hardly matters."""
ROUND_UP_THRESHOLDS = (0.5, 1e-3)
"""Coarse bids are also tried rounded to the nearest step, and rounded up."""
MAX_INTEGER_BIDS = 50
"""Up to this many coarse bids, a mixed-integer problem is quick enough to round them."""

# Back ends and threads (lp/backends.py, monitor.py)

MAX_SIMPLEX_COLUMNS = 5000
"""Up to this many columns simplex takes no time, and its vertex is exact."""
MAX_INLINE_PIQP_COLUMNS = 15_000
"""Up to this many PIQP is done in about the time that a process takes to start."""
MAX_THREADS = 4
"""Solves that run at once by default, however many cores there are."""
POLL_INTERVAL_S = 0.1
"""How soon the time limit is noticed while solvers run."""
CANCEL_WAIT_S = 1.0
"""A cancelled solver gets this long to stop, so that it cannot hold up an exit."""
PROGRESS_INTERVAL_S = 15.0
"""A long solve repeats its status this often, to show that it is alive."""
