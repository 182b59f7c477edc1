"""Contracts that pay on wind and PV, at their own meters or at the connection.

Beside a battery, generation that neither fits the way to the grid nor comes back out of the store
is not paid, or the battery would earn by turning curtailed energy into heat:

    paid generation - undeliverable - (η_round · charge - discharge) ≤ export_mw + loads
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from sizer.arrays import Amount, Floats, in_merit_order
from sizer.features.connection import allowed_mw, limit_export
from sizer.features.contracts.invoices import agreed_per_mwh, paid_per_mwh
from sizer.features.contracts.production_credit import (
    as_premium,
    credit_rate,
    credited_per_mwh,
    credits_of,
    taxed_worth,
)
from sizer.features.contracts.rates import rate, require_day_ahead
from sizer.features.contracts.terms import in_words
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Review, unpriced
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.origin import taken_in, taken_in_mw
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.contracts import Contract
from sizer.site.incentives import Incentive

_GRID_CHARGED = names.meter("grid_charged")


class OutputContracts(Feature):
    """All of `markets.contracts` that are priced per MWh generated, and production credits."""

    jobs, may_reward_waste = Job.ALL & ~Job.THRESHOLD, False

    @cached_property
    def _signed(self) -> dict[str, Contract]:
        return {n: c for n, c in self.site.markets.contracts.items() if c.pays_on_output}

    @cached_property
    def _credits(self) -> dict[str, Incentive]:
        return credits_of(self.site)

    @cached_property
    def _contracts(self) -> dict[str, Contract]:
        return self._signed | {key: as_premium(self.site, c) for key, c in self._credits.items()}

    @cached_property
    def _groups(self) -> list[tuple[str, ...]]:
        """Beside a battery: the generators paid at their own meters, grouped by their contracts."""
        site, groups = self.site, defaultdict[tuple[bool, ...], list[str]](list)
        covers = [
            site.covered_by(c) for c in self._contracts.values() if not site.pays_on_export(c)
        ]
        for asset in site.generators if site.battery else ():
            groups[tuple(asset in covered for covered in covers)].append(asset)
        return [tuple(assets) for has, assets in groups.items() if any(has)]

    @property
    def _meters_grid_charging(self) -> bool:
        """Beside loads, only the import that goes beyond them can come out again."""
        site = self.site
        return bool(site.battery and site.has_loads) and any(
            map(site.pays_on_export, self._contracts.values())
        )

    def site_keys(self) -> list[str]:
        return [*(f"markets.contracts.{name}" for name in self._signed), *self._credits]

    def refused_keys(self, job: Job) -> list[str]:
        if job != Job.ATTACH:
            return super().refused_keys(job)
        return [
            f"markets.contracts.{name}"
            for name, c in self._signed.items()
            if c.sets_price or c.lapses_at_negative_prices or self.site.pays_on_export(c)
        ]

    def matrix_values(self) -> Mapping[str, object]:
        term: dict[str, object] = {"share": 1, "first_year": 1, "indexed": True}
        term |= dict.fromkeys(("years", "from_", "until", "market_profile"))
        values = {k: v for n in self._signed for k, v in unpriced(f"contracts.{n}", **term).items()}
        unpaid = {"per_mwh": 0, "years": 1, "indexed": True}
        metered = {key.rpartition(".")[2]: c.changed(unpaid) for key, c in self._credits.items()}
        return values | {"finance.incentives": metered}

    def require_possible(self, inputs: Inputs) -> None:
        for name, contract in self._signed.items():
            if contract.sets_price and not contract.is_on_feed_in:
                require_day_ahead(self.site, name)

    def define(self, model: PlantModel) -> None:
        if self._meters_grid_charging:
            model.add(model.add_flow(_GRID_CHARGED) + model.net_supplied >= 0, name="grid_charged")
        if not (groups := self._groups):
            return
        site, covered = self.site, tuple(asset for group in groups for asset in group)
        if model.is_priced(_undeliverable(0)) and not model.is_priced(_undeliverable(1)):
            # A network from before there were groups prices a single meter.
            groups = [covered]
        returned = model.efficiencies.round_trip * model.charge - model.discharge
        kept = model.efficiencies.battery_inverter * returned
        unpaid = [model.add_flow(_undeliverable(index)) for index in range(len(groups))]
        # Other generation could be curtailed to make way, so only what is paid for counts.
        paid = model.generation_of(covered) - sum(unpaid, kept) - model.consumed
        limit_export(model, paid, "undeliverable", "_undeliverable")
        for index, (group, own) in enumerate(zip(groups, unpaid, strict=True)):
            if len(groups) > 1:
                model.add(
                    own - model.generation_of(group) <= 0, name=f"undeliverable_share_{index}"
                )
            if site.is_dc_coupled and "pv" in group:
                behind = model.generation_of(["pv"]) - kept - own
                model.add(behind - model.inverter <= 0, name="undeliverable_inverter")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name in self._contracts:
            yield from self._costs_of(prices, name, self.site.generators)

    def rates_on(self, prices: Prices, assets: Collection[str]) -> Iterator[tuple[Slot, Amount]]:
        """What the contracts, and not the credits, pay on the flows of some generators."""
        for name in self._signed if assets else ():
            yield from ((flow, -cost) for flow, cost in self._costs_of(prices, name, assets))

    def _costs_of(
        self, prices: Prices, name: str, assets: Collection[str]
    ) -> Iterator[tuple[Slot, Amount]]:
        site, contract, credit = self.site, self._contracts[name], self._credits.get(name)
        paid = credit_rate(prices, credit) if credit else contract.share * rate(prices, name)
        if site.pays_on_export(contract):
            yield names.EXPORT, -paid
            if site.battery:
                best = _best_rate(paid, 1.0 if credit else prices.running(name))
                yield _GRID_CHARGED if self._meters_grid_charging else names.IMPORT, best
                yield from ((names.bid(n), best * mwh) for n, mwh in taken_in(site).items())
            return
        covered = [asset for asset in site.covered_by(contract) if asset in assets]
        for index, group in enumerate(self._groups if len(assets) == len(site.generators) else ()):
            if group[0] in covered:
                yield _undeliverable(index), np.maximum(paid, 0)
        for field in site.fields:
            if field.asset in covered:
                share = prices.efficiencies.ac_share(field.asset)
                share *= prices.inputs.running_factor(name, field.asset, prices.year)
                yield names.generator(field), -share * paid

    def settle(self, metered: Metered) -> Iterator[Payment]:
        paid = self._paid(metered)
        unpaid_mw = self._undeliverable_mw(metered, paid)
        for name, per_mwh in paid.items():
            income = self._income(metered, name, per_mwh, unpaid_mw, self.site.generators)
            yield Payment("credits" if name in self._credits else "revenue", income, name)

    def income_of(self, metered: Metered, assets: Collection[str]) -> Amount:
        """What `rates_on` comes to. Undeliverable energy is taken off only for all together."""
        if not (assets and self._signed):
            return 0.0
        paid, has_all = self._paid(metered), len(assets) == len(self.site.generators)
        unpaid_mw = self._undeliverable_mw(metered, paid) if has_all else {}
        return sum(self._income(metered, n, paid[n], unpaid_mw, assets) for n in self._signed)

    def contracted(self, metered: Metered) -> Amount:
        unpaid_mw = self._undeliverable_mw(metered, self._paid(metered))
        agreed = {name: c.share * agreed_per_mwh(metered, name) for name, c in self._signed.items()}
        return sum(
            metered.yearly(self._income(metered, name, per_mwh, unpaid_mw, self.site.generators))
            for name, per_mwh in agreed.items()
        )

    def _paid(self, metered: Metered) -> dict[str, Floats]:
        paid = {name: c.share * paid_per_mwh(metered, name) for name, c in self._signed.items()}
        return paid | {key: credited_per_mwh(self.site, c) for key, c in self._credits.items()}

    def _income(
        self,
        metered: Metered,
        name: str,
        per_mwh: Floats,
        unpaid_mw: dict[str, Floats],
        assets: Collection[str],
    ) -> Floats:
        site, contract = self.site, self._contracts[name]
        if site.pays_on_export(contract):
            best = _best_rate(per_mwh, 1.0 if name in self._credits else metered.running(name))
            bought_mw = np.maximum(metered.flow_mw("import") - metered.consumed_mw, 0)
            bought_mw += taken_in_mw(metered)
            return per_mwh * metered.flow_mw("export") - best * bought_mw
        covered = [asset for asset in site.covered_by(contract) if asset in assets]
        inputs = metered.inputs
        income = per_mwh * sum(
            metered.schedule.ac_mw(asset)
            * inputs.dates.each_year(partial(inputs.running_factor, name, asset))
            for asset in covered
        )
        return income - np.maximum(per_mwh, 0) * sum(unpaid_mw.get(a, 0.0) for a in covered)

    def _undeliverable_mw(self, metered: Metered, paid: dict[str, Floats]) -> dict[str, Floats]:
        """It is taken from the least paid first, and listed under the first asset of each group."""
        site, s, groups = self.site, metered.schedule, self._groups
        if not (groups and site.battery):
            return {}
        returned_mw = s.efficiencies.round_trip * s.charge_mw - s.discharge_mw
        kept_mw = s.efficiencies.battery_inverter * returned_mw
        paid_mw = np.array([sum(map(s.ac_mw, group)) for group in groups])
        after_fees = metered.kept_share(site.generators)
        unpaid_mw, rates = np.zeros((2, *paid_mw.shape))
        for place, group in enumerate(groups):
            if site.is_dc_coupled and "pv" in group:
                beyond_mw = s.ac_mw("pv") - metered.inverter_mw()
                unpaid_mw[place] = np.maximum(beyond_mw - kept_mw, 0)
            for name, contract in self._contracts.items():
                if group[0] in site.covered_by(contract) and not site.pays_on_export(contract):
                    is_credit = name in self._credits
                    worth = taxed_worth(metered.inputs)[:, None] if is_credit else after_fees
                    rates[place] += worth * np.maximum(paid[name], 0)
        paid_mw -= unpaid_mw
        beyond_mw = paid_mw.sum(axis=0) - allowed_mw(metered, "export") - kept_mw
        beyond_mw -= metered.consumed_mw
        unpaid_mw += in_merit_order(beyond_mw, paid_mw, rates)
        return {group[0]: own for group, own in zip(groups, unpaid_mw, strict=True)}

    def review(self, inputs: Inputs) -> Review:
        site, said, warnings = self.site, {}, []
        for name, contract in self._signed.items():
            words = [in_words(contract, "share")]
            words += [f"reference {contract.reference}"] * (contract.type == "sliding_premium")
            words.append(f"metered_at {'connection' if contract.is_on_feed_in else 'generator'}")
            said[name] = ", ".join(words)
            if site.pays_on_export(contract) and site.battery and site.grid.can_import:
                warnings.append(
                    f"markets.contracts.{name}: is settled at the connection, where each MWh "
                    "charged from the grid takes its highest rate off the pay. That can cost much "
                    "of the battery's trade. If grid energy has a meter of its own, give "
                    "`metered_at: generator`."
                )
            if contract.has_market_value and contract.money != "nominal" and site.finance.inflation:
                warnings.append(
                    f"markets.contracts.{name}: its price rises with inflation, and Germany's "
                    "awarded value does not. For that, give `indexed: false`."
                )
        return Review(said, warnings)


def _best_rate(paid: Floats, running: Amount) -> Floats:
    """What is bought in could go out at a year's best rate, and must earn nothing there.

    Energy that is bought outside the term, or its extension, is not counted.
    """
    best = paid.max(axis=-1, keepdims=True, initial=0)
    is_dated = np.ndim(running) and np.shape(running)[-1] > 1
    return np.asarray(best * ((running > 0) | (paid != 0)) if is_dated else best)


def _undeliverable(group: int) -> Slot:
    return names.meter(f"undeliverable_{group}" if group else "undeliverable")
