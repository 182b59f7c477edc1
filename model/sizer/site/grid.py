"""The grid connection."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from sizer.site.assets import Costs
from sizer.site.grid_limits import GridLimit, LimitPeriod, LimitTable
from sizer.site.tariffs import DemandCharge, Tariff, TariffTable
from sizer.site.values import (
    KeyProblem,
    MoneyYear,
    Name,
    NonNegative,
    Positive,
    Quantity,
    SeriesFile,
    SeriesKey,
    Size,
    SizeRange,
    limits,
    step_of,
    whole_limits,
)
from sizer.site.year_tables import FactorCurve

_LIMITS = ("export_limit_mw", "import_limit_mw")
_TARIFFS: dict[str, Quantity] = {
    "export_tariff_per_mwh": "tariff_price",
    "import_tariff_per_mwh": "tariff_price",
    "export_price_per_mwh": "energy_price",
}


class Grid(Costs):
    """The connection. Its costs, per MW of new export, fall due if anything new is built."""

    export_mw: Size
    """Most that may be fed in."""
    existing_mw: NonNegative | None = None
    """The part of `export_mw` that is there already: it costs nothing, and limits the baseline."""
    import_mw: NonNegative = 0
    """Most that may be drawn; at 0 the battery charges on site only."""
    import_share: NonNegative | None = None
    """Import as a share of `export_mw`, in place of `import_mw`."""
    export_limit_mw: GridLimit | None = None
    """A further limit that changes with time: a series, `{year: MW}` or a list of rows."""
    import_limit_mw: GridLimit | None = None
    """The same for import."""
    ramp_mw_per_min: Positive | None = None
    """Fastest change of the scheduled flow, up or down."""
    ramp_penalty_per_mw: Positive | None = None
    """Paid on each MW by which a step passes that limit, which is then no longer a hard one."""
    sharing: Literal["joint", "split", "generation_first"] = "joint"
    """How generation and the battery share the export."""
    battery_export_mw: NonNegative | None = None
    """For `split`: the battery's part of `export_mw`. Generation has the rest."""
    export_tariff_per_mwh: Tariff = 0
    """Fee on scheduled export; negative for a benefit."""
    import_tariff_per_mwh: Tariff = 0
    """Fee on scheduled import, on top of any day-ahead price."""
    export_tariff_per_mw_month: NonNegative = 0
    """Fee on each calendar month's highest scheduled export in one step."""
    import_tariff_per_mw_month: NonNegative = 0
    """Fee on each calendar month's highest scheduled import in one step."""
    demand_charges: dict[Name, DemandCharge] = Field(default_factory=dict, max_length=12)
    """Further fees on peak import, by a name of your own."""
    meter_interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """Peaks are billed on the means over this long; over one model step if left out."""
    fixed_charge_per_month: NonNegative = 0
    """Shown on the bill. The baseline pays it too, so it moves no NPV."""
    tariff_trend: FactorCurve | None = None
    """`{year: factor}` on all these tariffs and charges."""
    export_price_per_mwh: Tariff | None = None
    """Paid for export in place of the day-ahead price."""
    export_price_trend: FactorCurve | None = None
    """`{year: factor}` on that price."""
    export_price_money_year: MoneyYear | None = None
    """The year whose real money that price is in, or `nominal`; year-0 money if left out."""

    @property
    def is_sized(self) -> bool:
        """Whether `export_mw` is one of the project's sizes: optimised, or an upgrade."""
        if isinstance(self.export_mw, SizeRange):
            return True
        return self.existing_mw is not None and self.export_mw > self.existing_mw

    @property
    def export_limits(self) -> tuple[float, float]:
        """The smallest and the largest connection allowed."""
        low, high = limits(self.export_mw)
        least = max(low, self.existing_mw or 0, self.battery_export_mw or 0)
        return whole_limits(self.export_mw, (least, high))

    @property
    def can_import(self) -> bool:
        """Whether anything may be drawn."""
        return bool(self.import_mw or self.import_share)

    @property
    def hard_ramp_mw_per_min(self) -> float | None:
        """The ramp limit, unless it may be passed at a price."""
        return None if self.ramp_penalty_per_mw else self.ramp_mw_per_min

    @property
    def peak_charges(self) -> dict[str, DemandCharge]:
        """Every fee on a peak, by its key below `grid`. Only the first can be on export."""
        plain = {
            key: DemandCharge(per_mw_month=getattr(self, key))
            for key in ("export_tariff_per_mw_month", "import_tariff_per_mw_month")
        }
        named = {f"demand_charges.{name}": own for name, own in self.demand_charges.items()}
        return {k: c for k, c in (plain | named).items() if c.per_mw_month or c.per_mw_year}

    @property
    def tables(self) -> dict[str, TariffTable]:
        """The tariffs that are given as tables, by key."""
        given = {key: getattr(self, key) for key in _TARIFFS}
        return {key: own for key, own in given.items() if isinstance(own, tuple)}

    @property
    def limit_tables(self) -> dict[str, LimitTable]:
        """The limits that are given as rows, by key. `{year: MW}` is a table of one row."""
        found = dict[str, LimitTable]()
        for key in _LIMITS:
            if isinstance(limit := getattr(self, key), dict):
                found[key] = (LimitPeriod(mw=limit),)
            elif isinstance(limit, tuple):
                found[key] = limit
        return found

    def series(self) -> Iterator[SeriesKey]:
        for key in _LIMITS:
            if isinstance(limit := getattr(self, key), int | float | SeriesFile):
                yield key, "grid_limit", limit
        for key, quantity in _TARIFFS.items():
            if isinstance(source := getattr(self, key), SeriesFile):
                yield key, quantity, source

    def ratings_mw(self, sizes: Mapping[str, float]) -> dict[str, float]:
        """The `export` and `import` of a plant with these sizes."""
        export_mw = sizes.get("export_mw", self.export_limits[0])
        share = self.import_share
        return {"export": export_mw, "import": share * export_mw if share else self.import_mw}

    def of_baseline(self, is_shared: bool) -> "Grid":
        """The connection of the baseline; `is_shared` if that has generation and a battery."""
        standing = self.export_limits[0] if self.existing_mw is None else self.existing_mw
        grid = self.model_copy(update={"export_mw": standing})
        if is_shared and (self.battery_export_mw or 0) <= standing:
            return grid
        return grid.model_copy(update={"sharing": "joint", "battery_export_mw": None})

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.ramp_penalty_per_mw and not self.ramp_mw_per_min:
            raise KeyProblem("ramp_penalty_per_mw", "needs `ramp_mw_per_min`. Give it.")
        for key in ("export_price_trend", "export_price_money_year"):
            if getattr(self, key) and self.export_price_per_mwh is None:
                raise KeyProblem(key, "needs `export_price_per_mwh`. Give it.")
        if self.import_share is not None and self.import_mw:
            raise KeyProblem("import_share", "and `import_mw` both set the import. Keep one.")
        if self.import_limit_mw is not None and not self.can_import:
            raise KeyProblem("import_limit_mw", "only lowers `import_mw`, which is 0. Give it.")
        if (self.sharing == "split") != (self.battery_export_mw is not None):
            raise KeyProblem("battery_export_mw", "goes with `sharing: split`. Give both or none.")
        step, standing = step_of(self.export_mw), self.existing_mw or 0
        if step and whole_limits(self.export_mw, (standing, standing))[0] > standing * (1 + 1e-9):
            raise KeyProblem(
                "existing_mw",
                "is not a multiple of the `step` of `export_mw`, which would force an upgrade. "
                "Choose a step that divides it.",
            )
        low, high = self.export_limits
        if low > high:
            is_split = (self.battery_export_mw or 0) > (self.existing_mw or 0)
            key = "battery_export_mw" if is_split else "existing_mw"
            raise KeyProblem(key, f"is above the {high:g} MW that `export_mw` allows. Lower it.")
        return self
