"""One year in the life of the cells, for any number of cases at once."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from sizer.ageing.models import AgeingModel, CellHistory, Stress
from sizer.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Policy:
    """When the cells reach their end of life, and what happens at the end of that year."""

    soh_limit: float | None = 0.8
    age_limit_years: int | None = None
    action: Literal["run_on", "retire", "replace", "augment"] = "run_on"
    augment_to: float = 1.0
    past: CellHistory = field(default_factory=CellHistory)
    """The history of the first cells, before year 1."""
    stated_years: tuple[int, ...] = ()
    """The action is also taken at the end of these, whatever the cells' health."""
    last_year: int | None = None
    """The battery leaves service at the end of it, whatever the action."""

    @property
    def acts_on_soh(self) -> bool:
        """Whether reaching a SoH makes anything be bought or retired."""
        return self.action != "run_on" and bool(self.soh_limit)


class Year(NamedTuple):
    """One year's ageing, by case and per unit of the first nameplate energy; see `Life`."""

    soh: Floats
    soh_end: Floats
    calendar_fade: Floats
    cycle_fade: Floats
    installed: Floats
    bought: Floats
    past_soh_limit: Bools
    past_limit: Bools


@dataclass(frozen=True)
class Cells:
    """The cells in service, by vintage and case. Vintages age apart, and share use pro rata."""

    model: AgeingModel
    policy: Policy
    share: Floats
    """Of the first nameplate energy; 0 in an empty place."""
    history: CellHistory
    bought_year: Ints

    @classmethod
    def first(cls, model: AgeingModel, policy: Policy) -> "Cells":
        """The cells before year 1, as a single case."""
        history = CellHistory(*(np.full((1, 1), float(part)) for part in policy.past))
        return cls(model, policy, np.ones((1, 1)), history, np.zeros((1, 1), np.intp))

    def cases(self, chosen: Ints) -> "Cells":
        """Select cases by index; one may be repeated."""
        history = CellHistory(*(part[:, chosen] for part in self.history))
        return Cells(
            self.model, self.policy, self.share[:, chosen], history, self.bought_year[:, chosen]
        )

    @property
    def installed(self) -> Floats:
        """Nameplate energy in service."""
        return np.asarray(self.share.sum(axis=0))

    def is_due_after(self, year: int) -> Bools:
        """By case: whether the coming year is a stated one, or brings any vintage to its age."""
        policy = self.policy
        is_old = self.history.age_years + 1 >= (policy.age_limit_years or np.inf)
        is_stated = year in (*policy.stated_years, policy.last_year)
        return np.asarray(((is_old | is_stated) & (self.share > 0)).any(axis=0))

    def soh(self, stress: Stress | None = None, years: float = 0.0) -> Floats:
        """State of health (SoH) now, or after `years` more under `stress`."""
        history = self.model.advance(self.history, stress, years) if stress else self.history
        return np.asarray((self.share * self.model.fade(history).soh).sum(axis=0))

    def after_year(
        self, stress: Stress, year: int, is_last: bool, past_soh_limit: bool | None = None
    ) -> tuple[Year, "Cells"]:
        """Age the cells through a year, counted from 1. Returns that year and the cells left.

        `past_soh_limit`, if given, replaces the test of the SoH limit, so that neighbouring cases
        can be compared on one plan.
        """
        model, policy, share = self.model, self.policy, self.share
        history = model.advance(self.history, stress, 1.0)
        fade, installed = model.fade(history), self.installed
        left = share * fade.soh
        soh_end = left.sum(axis=0)
        is_weak = soh_end <= (policy.soh_limit or -1)
        is_past_soh_limit = (is_weak if past_soh_limit is None else past_soh_limit) & (
            installed > 0
        )
        is_old = (share > 0) & (history.age_years >= (policy.age_limit_years or np.inf))
        past_limit, bought = is_past_soh_limit | is_old.any(axis=0), np.zeros(len(installed))
        past_limit |= (installed > 0) & (year in policy.stated_years)
        after = Cells(model, policy, share, history, self.bought_year)
        if year == policy.last_year and not is_last:
            after = after._restocked(0 * share, bought, year)
        elif policy.action != "run_on" and not is_last and past_limit.any():
            stays = ~is_old if policy.action == "augment" else ~past_limit
            if policy.action != "retire":
                bought = np.maximum(policy.augment_to - (left * stays).sum(axis=0), 0) * past_limit
            after = after._restocked(share * stays, bought, year)
        calendar, cycle = ((share * part).sum(axis=0) for part in fade)
        soh = self.soh(stress, 0.5)
        return Year(
            soh, soh_end, calendar, cycle, installed, bought, is_past_soh_limit, past_limit
        ), after

    def unused(self) -> Floats:
        """By vintage and case: life left, linear in age or SoH, whichever is nearer its end."""
        policy, soh = self.policy, self.model.fade(self.history).soh
        left = np.full(self.share.shape, np.inf)
        if policy.age_limit_years:
            left = 1 - self.history.age_years / policy.age_limit_years
        if limit := policy.soh_limit:
            left = np.where(soh < 1, np.minimum(left, (soh - limit) / (1 - limit)), left)
        # Cells that neither fade nor have an age limit have no stated life to take a share of.
        return np.asarray(self.share * np.where(np.isinf(left), 0, np.maximum(left, 0)))

    def _restocked(self, share: Floats, bought: Floats, year: int) -> "Cells":
        """Put the cells bought into each case's first empty vintage."""
        added = ((0, int(((bought > 0) & share.all(axis=0)).any())), (0, 0))
        share, *history = (np.pad(own, added) for own in (share, *self.history))
        bought_year = np.pad(self.bought_year, added)
        cases = np.flatnonzero(bought)
        places = np.argmax(share[:, cases] == 0, axis=0), cases
        share[places], bought_year[places] = bought[cases], year
        for part in history:
            part[places] = 0
        return Cells(self.model, self.policy, share, CellHistory(*history), bought_year)
