"""The intraday market."""

from typing import ClassVar, Literal

from sizer.site.priced import Auction
from sizer.site.values import NonNegative
from sizer.site.year_tables import AmountByYear


class Intraday(Auction):
    """A second energy market. Without a `trend`, `level` or `spread` it follows the day-ahead's."""

    traded_by: Literal["plant", "battery"] = "plant"
    """`plant` uses both markets; with `battery`, that trades here and generation day-ahead."""
    max_mw: NonNegative | None = None
    """Largest position, either way."""
    fee_per_mwh: AmountByYear = 0
    """Fees and slippage on each MWh sold or bought."""

    is_energy_market: ClassVar[bool] = True

    @property
    def follows_day_ahead(self) -> bool:
        return not (self.trend or self.level or self.spread)
