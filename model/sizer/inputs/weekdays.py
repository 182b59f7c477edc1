"""Keeping the working week of a load or a tariff that is laid on another year."""

from collections.abc import Mapping

from sizer.inputs.axis import Axis
from sizer.inputs.data_years import DataYears
from sizer.inputs.readers.series import Column
from sizer.site.calendar import Term
from sizer.site.schema import Site
from sizer.site.values import Quantity, SeriesFile

_MOVABLE: tuple[Quantity, ...] = ("demand", "tariff_price")
"""Market prices follow the week too, but stay with their day's weather."""
_DAY_AHEAD = "markets.day_ahead.price"


def follows_weekdays(site: Site) -> bool:
    """Whether a tariff or a duty has `days`."""
    return any(window.days for window in site.windows.values())


class Weekdays:
    """The series of a site that have a working week, and whether their weeks must be matched."""

    def __init__(
        self, site: Site, axis: Axis, columns: Mapping[str, Column], laid: Mapping[str, DataYears]
    ) -> None:
        self._columns, self._has_days = columns, follows_weekdays(site)
        self._data_years = dict[str, tuple[Term, ...]]()
        """Empty for a series that has the period's own dates."""
        self._movable = set[str]()
        for key, quantity, source in site.series():
            is_weekly = quantity in _MOVABLE or key == _DAY_AHEAD
            if isinstance(source, SeriesFile) and is_weekly and source.years != "month_hour":
                terms = laid[key].terms if key in laid else ()
                if len(terms) == 1 and terms[0].has(axis.first_day) and terms[0].has(axis.last_day):
                    terms = ()
                self._data_years[key] = terms
                if terms and quantity in _MOVABLE:
                    self._movable.add(key)

    def are_kept(self, key: str) -> bool:
        """Whether a series is to be moved by a few days, so that its weekdays are the period's.

        Series of the same years already agree, and then keep their days' weather too.
        """
        differ = self._has_days or len(set(self._data_years.values())) > 1
        return differ and key in self._movable and not self._is_undated(key)

    def remarks(self, key: str) -> list[str]:
        """What was done about a series' weekdays, or what is in doubt."""
        others = [other for other in self._data_years if other != key]
        if key not in self._data_years or not (self._has_days or others):
            return []
        if self._is_undated(key):
            return [
                "its weekdays are not known, and may not be those of the tariff or the prices. "
                "Give its rows their dates"
            ]
        if self.are_kept(key):
            return ["is moved by up to three days, so that its weekdays are those of the period"]
        loads = [other for other in others if other.startswith("load.")]
        is_moved = any(map(self.are_kept, loads)) or any(
            self._data_years[load] != self._data_years[key] for load in loads
        )
        if key == _DAY_AHEAD and is_moved and self._data_years[key]:
            return ["is laid on the period by date, so its weekdays are not the load's"]
        return []

    def _is_undated(self, key: str) -> bool:
        return self._columns[key].table.is_typical
