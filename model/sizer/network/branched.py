"""Payments that are the highest of several linear ones, which no single LP can maximise."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from sizer.arrays import Amount, Ints
from sizer.network.feature import Feature, Payment
from sizer.network.metered import Metered

Branches = Mapping[str, tuple[int, ...]]
"""By contract and year: which of the linear payments is taken. Where none is named, the first."""


class Branched(Feature):
    """Its `costs` are those of `Inputs.branches`, so they never overstate it.

    A site with no branch named is settled exactly, and may earn more than its objective says.
    """

    branches_steer_dispatch = False
    """If so, a far branch overstates the NPV, as the plant is always run on the first."""

    @abstractmethod
    def branches_of(self, metered: Metered) -> Branches:
        """Those that pay most for a plant."""

    @abstractmethod
    def last_branches(self) -> Branches:
        """Those furthest from the first; none if it has only one."""

    @abstractmethod
    def payments(self, metered: Metered, branches: Branches) -> Iterable[Payment]:
        """Its money on some branches, from the meters."""

    def settle(self, metered: Metered) -> Iterable[Payment]:
        return self.payments(metered, metered.inputs.branches or self.branches_of(metered))

    def beyond_objective(self, metered: Metered) -> Amount:
        """By year, in year-0 money: what settlement pays and the objective does not hold."""
        held = sum(line.yearly for line in self.payments(metered, metered.inputs.branches))
        beyond = sum(line.yearly for line in self.settle(metered)) - held
        return beyond * np.ravel(metered.kept_share(["battery"]))

    def branch(self, branches: Branches, name: str) -> Ints:
        """One contract's, by year."""
        return np.array(branches.get(name, (0,) * self.site.finance.years))
