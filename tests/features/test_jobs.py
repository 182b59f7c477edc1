"""Every feature against every job: it runs, or is refused by its key."""

import re

import pandas as pd
import pypsa
import pytest

import sizer
from examples import HOURS, base_site, checked_plant, examples
from sites import START, plain_site, weather, write_csv
from sizer.features import registry
from sizer.features.registry import FEATURES
from sizer.formulation.unaided import needs_no_solver
from sizer.lifetime.settlement import settle_unaided
from sizer.network.feature import Feature, Job
from sizer.network.quiet import quiet_pypsa

SET_POINTS = {"discharge_above_per_mwh": 70, "charge_below_per_mwh": 30, "soc_min": 0, "soc_max": 1}


@quiet_pypsa()
def attach(site, keys):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range(START, periods=HOURS, freq="h"))
    network.add("Bus", "system")
    sizer.attach_site(network, site, "system", "plant", overrides=keys)


def controlled(name, **more):
    def run(site, keys):
        fcr = {"markets.reserves.fcr": {"price": 10}, "simulation": {"controller": name} | more}
        # A site has the FCR of one synchronous area, and the controllers sell the Continental one.
        keys = {key: value for key, value in keys.items() if key != "markets.reserves.fcr_n"}
        return sizer.simulate(site, overrides=fcr | keys)

    return run


JOBS = {
    Job.ATTACH: attach,
    Job.RISK: lambda site, keys: sizer.risk(
        site, overrides=keys | {"scenarios": {"a": {}, "b": {"finance.discount_rate": 0.09}}}
    ),
    Job.RANGE: lambda site, keys: sizer.size_range(
        site,
        overrides=keys
        | {"battery.energy_mwh": {"min": 8, "max": 14}, "battery.duration_h": {"min": 1}},
    ),
    Job.BACKTEST: lambda site, keys: sizer.backtest(site, overrides=keys),
    Job.REPLAY: lambda site, keys: sizer.simulate(sizer.optimise(site, overrides=keys)),
    Job.CONTROL: controlled("frequency", days=1),
    Job.THRESHOLD: controlled("threshold", threshold=SET_POINTS),
}
SIMULATED = Job.CONTROL | Job.THRESHOLD
# For each feature's first example. docs/studies.md and docs/simulate.md say the same.
REFUSED = {
    **dict.fromkeys(
        ("Demand", "FlexibleLoads", "RenewableOnly", "Genset"), Job.BACKTEST | SIMULATED
    ),
    **dict.fromkeys(
        ("LeastOfftake", "SelfSupply"), Job.RISK | Job.RANGE | Job.BACKTEST | SIMULATED
    ),
    "ExportPrice": Job.ATTACH | Job.BACKTEST | Job.THRESHOLD,
    "PriceOutlook": Job.ATTACH | Job.BACKTEST,
    "Intraday": Job.ATTACH | Job.THRESHOLD,
    "Warranty": SIMULATED,
    "MarketDepth": Job.ATTACH | Job.THRESHOLD,
    "Baseload": Job.ATTACH | Job.THRESHOLD,
    "OutputContracts": Job.ATTACH | Job.THRESHOLD,
    "HeldBack": Job.THRESHOLD,
    "VariableCost": Job.THRESHOLD,
    "Toll": Job.ATTACH | SIMULATED,
    "TolledCycling": Job.ATTACH | SIMULATED,
    "RevenueShares": Job.ATTACH | Job.THRESHOLD,
    "Floor": Job.ATTACH | Job.RANGE | Job.THRESHOLD,
    "Capacity": Job.ATTACH | Job.THRESHOLD,
    "PeakDelivery": Job.ATTACH | Job.BACKTEST | Job.THRESHOLD,
    "ReturnGoal": Job.ATTACH | Job.RISK | Job.RANGE,
    "Sharing": SIMULATED,
    "Ramp": SIMULATED,
    "PeakTariff": Job.THRESHOLD,
    "CapacityFactor": Job.RISK | Job.RANGE | Job.BACKTEST,
}


def pairs():
    """A refusal takes no time, and a job that runs takes seconds."""
    for kind in FEATURES:
        for job in JOBS:
            is_quick = job in REFUSED.get(kind.__name__, Job(0))
            marks = [] if is_quick else [pytest.mark.ci]
            yield pytest.param(kind, job, id=f"{kind.__name__}-{job.name}", marks=marks)


@pytest.mark.parametrize(("kind", "job"), list(pairs()))
def test_feature_runs_in_a_job_or_is_refused_by_name(tmp_path, kind, job):
    site, series = base_site(tmp_path)
    keys = examples(series)[kind.__name__][0]
    if job in REFUSED.get(kind.__name__, Job(0)):
        loaded = sizer.load_site(site, keys)
        refused = registry.refused_keys(loaded, job)
        assert kind(loaded).site_keys()[0] in refused
        with pytest.raises(sizer.InputError, match=rf"{re.escape(refused[0])}: .* Remove it"):
            JOBS[job](site, keys)
    else:
        JOBS[job](site, keys)


@pytest.mark.parametrize("kind", FEATURES, ids=lambda kind: kind.__name__)
def test_feature_declares_the_jobs_that_it_is_known_to_work_in(tmp_path, kind):
    site, series = base_site(tmp_path)
    feature = kind(sizer.load_site(site, examples(series)[kind.__name__][0]))
    assert feature.site_keys()
    refused = {job for job in JOBS if feature.refused_keys(job)}
    assert refused == set(REFUSED.get(kind.__name__, Job(0)))


@pytest.mark.parametrize("job", Job, ids=lambda job: job.name)
def test_a_feature_that_declares_nothing_is_refused_by_every_job(tmp_path, monkeypatch, job):
    class Forgetful(Feature):
        def site_keys(self):
            return ["grid.new_key"]

    monkeypatch.setattr(registry, "FEATURES", (*FEATURES, Forgetful))
    site, _ = base_site(tmp_path)
    if job == Job.UNAIDED:
        assert not needs_no_solver(sizer.load_site(site))
        return
    with pytest.raises(sizer.InputError, match=r"grid\.new_key: .* Remove it"):
        JOBS[job](site, {})


@pytest.mark.parametrize("kind", FEATURES, ids=lambda kind: kind.__name__)
@pytest.mark.ci
def test_where_no_solver_is_said_to_be_needed_the_solver_agrees(tmp_path, kind):
    site, series = base_site(tmp_path)
    keys = examples(series)[kind.__name__][0]
    loaded = sizer.load_site(site, keys)
    if not needs_no_solver(loaded):
        assert kind(loaded).refused_keys(Job.UNAIDED)
        return
    plant = checked_plant(site, keys | {"battery.power_mw": 0, "battery.energy_mwh": 0})
    assert settle_unaided(plant.inputs, plant.sizes).net == pytest.approx(plant.trading.net)


@pytest.mark.parametrize("seed", range(3))
def test_the_best_paid_generator_gets_a_narrow_connection_as_it_does_from_the_solver(
    tmp_path, seed
):
    columns = weather(seed, 24)
    columns["price"] -= 45
    s = write_csv(tmp_path / "synthetic.csv", **columns)
    ppa = {"type": "pay_as_produced", "price": 40, "share": 0.8, "assets": ["pv"]}
    site = plain_site(
        s["price"],
        grid={"export_mw": 5, "export_tariff_per_mwh": 2},
        wind={"capacity_mw": 9, "profile": s["wind"], "variable_cost_per_mwh": 6},
        pv={"capacity_mw": 8, "profile": s["pv"], "inverter": {"capacity_mw": 6}},
    )
    keys = {"markets.contracts.ppa": ppa, "battery": None}
    keys["finance.revenue_shares.lease"] = {"share": 0.2, "assets": ["wind"]}
    plant = checked_plant(site, keys)
    assert needs_no_solver(plant.inputs.site)
    assert settle_unaided(plant.inputs, plant.sizes).net == pytest.approx(plant.trading.net)
