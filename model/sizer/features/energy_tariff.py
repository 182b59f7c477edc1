"""A fee on each MWh of scheduled export or import: a number, a series or a time-of-use table."""

from collections.abc import Iterator, Mapping

from sizer.arrays import Amount, Floats
from sizer.features.connection import SIDES
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices


class EnergyTariff(Feature):
    """`grid.export_tariff_per_mwh` and `grid.import_tariff_per_mwh`."""

    # What it adds to the cost of export and import is seen by `Connection`.
    jobs, may_reward_waste = Job.ALL, False

    @property
    def _sides(self) -> list[str]:
        return [side for side in SIDES if self.site.given(_key(side))]

    def site_keys(self) -> list[str]:
        return [_key(side) for side in self._sides]

    def refused_keys(self, job: Job) -> list[str]:
        if job != Job.THRESHOLD:
            return []
        varying = [key for key in self.site_keys() if not isinstance(self.site.given(key), float)]
        return varying + ["grid.tariff_trend"] * bool(self.site.grid.tariff_trend)

    def matrix_values(self) -> Mapping[str, object]:
        return dict.fromkeys(self.site_keys(), 0.0) | {"grid.tariff_trend": None}

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        yield names.EXPORT, prices.fee("export")
        yield names.IMPORT, prices.fee("import")

    def bill(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        for side in self._sides:
            yield (
                f"{side}_tariff",
                metered.monthly(metered.fee(side) * metered.flow_mw(side)),
            )

    def settle(self, metered: Metered) -> Iterator[Payment]:
        return (Payment("tariffs", metered.fee(s) * metered.flow_mw(s)) for s in self._sides)

    def review(self, inputs: Inputs) -> Review:
        said = (
            f"{key.removeprefix('grid.')} {spread(inputs.series(key))}" for key in self.site_keys()
        )
        return Review({"tariffs": ", ".join(said)})


def spread(values: Floats) -> str:
    """`45`, or `45 to 120`."""
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (values.min(), values.max())))


def _key(side: str) -> str:
    return f"grid.{side}_tariff_per_mwh"
