"""What turns today's prices into those of each operating year.

`Prices` applies these keys for the objective, and `Metered` again for settlement.
"""

from sizer.inputs import Inputs
from sizer.inputs.price_shape import can_scale
from sizer.network.feature import Feature, Job, Review, stated
from sizer.site.year_tables import table_of


class PriceOutlook(Feature):
    """Trends, levels, spreads, money years, cannibalisation and captured shares."""

    jobs, may_reward_waste = Job.ALL, False

    def site_keys(self) -> list[str]:
        markets, falls = self.site.markets, self.site.markets.day_ahead.cannibalisation
        is_set = {"markets.day_ahead.cannibalisation": bool(falls.solar or falls.wind)}
        for key, market in markets.by_key.items():
            for name in ("trend", "level", "spread", "money_year"):
                is_set[f"markets.{key}.{name}"] = bool(getattr(market, name))
            is_set[f"markets.{key}.captured_share"] = getattr(market, "captured_share", 1) != 1
        return [key for key in is_set if is_set[key]]

    def refused_keys(self, job: Job) -> list[str]:
        if job == Job.ATTACH:
            return [key for key in self.site_keys() if key.startswith("markets.day_ahead.")]
        # Both may rest on the whole year's mean, which a day's forecast does not know.
        yearly = [key for key in self.site_keys() if key.endswith(".level")]
        markets = self.site.markets.by_key.items()
        yearly += [f"markets.{k}.spread" for k, m in markets if m.spread and not m.has_daily_spread]
        return yearly if job == Job.BACKTEST else []

    def review(self, inputs: Inputs) -> Review:
        shifted = [
            f"markets.{key}.level: a mean is not clearly positive, so the prices are "
            "shifted to the level, not scaled."
            for key, market in self.site.markets.by_key.items()
            if market.level
            and not can_scale(
                inputs.series(f"markets.{key}.price"), table_of(market.level).values()
            )
        ]
        said = {
            f"{key.rpartition('.')[2]} outlook": words
            for key, market in self.site.markets.by_key.items()
            if not key.startswith("contracts.")
            and (words := stated(market, "trend", "level", "spread", "money_year"))
        }
        return Review(said, shifted)
