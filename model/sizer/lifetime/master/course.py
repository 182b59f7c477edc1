"""How hard the cells are worked in each year, and the damage that is expected of that."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.fade import Plan, Tangent


class Count(NamedTuple):
    """What rainflow counting found in one sweep. Years without cells have NaN."""

    battery: Floats
    """The power and the energy."""
    use: Floats
    damage: Floats
    """Both by year and kind."""


@dataclass(frozen=True)
class Damage:
    """A year's true damage, by kind, as a function of what the wear meters read.

    All years share their slopes, or the master problem would trade on the noise in them.
    """

    per_use: Floats
    offset: Floats
    """By year and kind."""
    battery: Floats
    """The power and the energy at which it was measured."""
    elasticity: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    """By kind, in each of those. At the same use a larger battery runs slower and shallower."""

    def scale(self, battery: Floats) -> Floats:
        """The factor on each kind for another battery."""
        ratios = np.clip(battery / np.maximum(self.battery, 1e-12), 0.5, 2)
        return np.asarray(np.prod(ratios**self.elasticity, axis=1))

    def at(self, use: Floats, battery: Floats) -> Floats:
        """By year and kind."""
        return (self.offset + self.per_use * use) * self.scale(battery)

    def through(self, index: int, use: Floats, battery: Floats, damage: Floats) -> "Damage":
        """A copy that gives one year just this damage at this use."""
        offset = self.offset.copy()
        offset[index] = damage / self.scale(battery) - self.per_use * use
        return replace(self, offset=offset)

    def refreshed(
        self, here: Count, others: Sequence[Count], guess: Floats, harm: Floats, share: float
    ) -> "Damage":
        """Take in a share of the error at a new centre, with slopes that fit the counts near it.

        `guess` has first slopes, by kind of damage and of use. `harm` is the fade per unit of
        each kind of damage.
        """
        use = np.nan_to_num(here.use)
        expected = self.at(use, here.battery)
        moved = expected + share * np.nan_to_num(here.damage - expected)
        # Without cycles there is no cycle damage, so its slope cannot be far from its mean.
        guess = guess.copy()
        if use[:, 1].any() and guess[1, 1]:
            guess[1, 1] = np.nansum(here.damage[:, 1]) / use[:, 1].sum()
        # A meter can move the other kind of damage too, which is booked as its own kind.
        booked = harm[:, None] / np.maximum(harm, 1e-300)
        own_kind = np.diag(guess)
        other_kind = ((guess - np.diag(own_kind)) * booked).sum(axis=0)
        low, high = np.outer(tuning.DAMAGE_SLOPE_RANGE, own_kind)
        low, high = np.maximum(low + np.minimum(other_kind, 0), 0), high + np.maximum(other_kind, 0)
        slopes = _slopes(here, others, guess)
        if not low[0] and slopes[:, 0] @ booked[:, 0] <= 0:
            # A high charge does no harm, so it gets no budget and just follows the cycles.
            slopes = _slopes(here, others, guess, is_free=True)
        per_use = np.clip((slopes[:, :2] * booked).sum(axis=0), low, high)
        # A few cycles can give any slope, and a search that follows each one loses its way.
        most = tuning.MAX_SLOPE_CHANGE
        reach = most * self.per_use + np.abs(other_kind)
        per_use = np.clip(per_use, self.per_use - reach / (1 + most), self.per_use + reach)
        elasticity = np.clip(slopes[:, 2:] / (moved.mean(axis=0)[:, None] + 1e-300), -most, most)
        return Damage(per_use, moved - per_use * use, here.battery, elasticity)


def _slopes(here: Count, others: Sequence[Count], guess: Floats, is_free: bool = False) -> Floats:
    """By kind of damage: its slopes in the two uses, and in the logarithms of power and energy.

    This is a regression on each year's change from the centre, in which near counts weigh most.
    If calendar wear `is_free`, it gets no slope, and the cycles' slope takes in what it does.
    """
    prior = np.hstack([guess, np.zeros((2, 2))])
    if is_free:
        prior[:, 0] = 0
    scale = np.append(
        np.maximum(np.nan_to_num(here.use).mean(axis=0), tuning.LEAST_USE_SCALE), [1, 1]
    )
    moves, changes = [np.empty((0, 4))], [np.empty((0, 2))]
    for other in others:
        grown = np.log((other.battery + 1e-9) / (here.battery + 1e-9))
        moves.append(np.hstack([other.use - here.use, np.tile(grown, (len(here.use), 1))]))
        changes.append(other.damage - here.damage)
    move, unexplained = np.vstack(moves), np.vstack(changes) - np.vstack(moves) @ prior.T
    is_known = np.isfinite(unexplained).all(axis=1)
    move, unexplained = move[is_known] / scale, unexplained[is_known]
    if is_free:
        move[:, 0] = 0
    weights = np.exp(-((move / tuning.DAMAGE_FIT_RANGE) ** 2).sum(axis=1)) / len(here.use)
    weighted = move.T * weights
    normal = weighted @ move + tuning.DAMAGE_PRIOR_STEP**2 * np.eye(4)
    return prior + np.linalg.solve(normal, weighted @ unexplained).T / scale


@dataclass(frozen=True)
class Course:
    """One way through the cells' life. Arrays are by year and kind of wear."""

    plan: Plan
    use: Floats
    """Of the surrogate; see `formulation/wear.py`."""
    price: Floats
    """The degradation cost on each meter, in typical prices: the master problem's dual."""
    most_use: Floats
    """What the markets ask for if wear is free, where known. More would be on paper only."""
    damage: Damage
    lived: Floats
    """The true damage of the first years, which are dispatched in full and cannot change."""
    tangents: tuple[Tangent, ...] = ()
    """Those taken before, the last first."""

    def asks_for_most(self, use: Floats) -> Bools:
        """Where a use is the most that was asked for, and so is dispatched without a budget."""
        return np.isclose(use, self.most_use, rtol=1e-3) | (self.damage.per_use == 0)

    def on_plan(self, plan: Plan) -> "Course":
        """The same use as a start for another plan."""
        return replace(self, plan=plan, tangents=())
