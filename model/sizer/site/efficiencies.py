"""The efficiencies of the plant's converters, which may change by year."""

from collections.abc import Mapping
from dataclasses import dataclass

from sizer.arrays import Amount


@dataclass(frozen=True)
class Efficiencies:
    """Each is a number for one year, or a column with a row for every year."""

    charge: Amount
    discharge: Amount
    inverters: Mapping[str, Amount]
    """By PV field."""
    is_dc_coupled: bool

    def ac_share(self, asset: str) -> Amount:
        """MW at a generator's own AC meter per MW that it gives."""
        return self.inverters.get(asset, 1.0)

    @property
    def battery_inverter(self) -> Amount:
        """Between the battery's bus and the AC side."""
        return self.inverters["pv"] if self.is_dc_coupled else 1.0

    @property
    def round_trip(self) -> Amount:
        """At the battery's bus."""
        return self.charge * self.discharge

    @property
    def reserve_in(self) -> Amount:
        """From the AC side, where reserves are sold, to the cells."""
        return self.charge * self.battery_inverter

    @property
    def reserve_out(self) -> Amount:
        """From the cells to the AC side."""
        return self.discharge * self.battery_inverter
