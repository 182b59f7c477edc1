"""A few of the seeded mixes; `scripts/check_mixes.py` runs hundreds."""

from collections import defaultdict

import pytest

from mixes import broken_laws, broken_pictures, features, loaded, mix
from sizer.features.registry import FEATURES, features_of

pytestmark = pytest.mark.ci

MIXES = {
    0: ["time-of-day PPA", "naumann"],
    2: ["whole bids", "import peak"],
    5: ["FCR-N", "two premiums", "capex limit", "losses"],
    7: ["weak grid", "demand charges", "green boiler", "time of use"],
    16: ["market premium", "export limit", "late purchases", "existing wind"],
    21: ["production credit", "grant", "other costs", "carried losses"],
    22: ["vendor's offer", "dated PPA", "optimiser's fee", "park that stops"],
    23: ["dated toll", "money year", "spread", "limit table"],
}


@pytest.mark.parametrize("seed", MIXES)
def test_a_mix_obeys_every_law(tmp_path, seed):
    assert broken_laws(tmp_path, seed, MIXES[seed])[1] == []


def test_the_first_two_hundred_mixes_have_every_feature(tmp_path):
    names, kinds = set(), set()
    for seed in range(200):
        site, chosen = mix(tmp_path, seed)
        names |= set(chosen)
        kinds |= {type(feature) for feature in features_of(loaded(site, *chosen.values()))}

    assert names == set(features(defaultdict(dict)))
    assert kinds == set(FEATURES)


DRAWN = MIXES | {
    26: ["MACRS and a credit", "floor"],
    27: ["capacity payment", "MACRS and a credit"],
}


@pytest.mark.parametrize("seed", DRAWN)
@pytest.mark.npv_map
def test_a_mix_is_drawn_truly(tmp_path, seed):
    assert broken_pictures(tmp_path, seed, DRAWN[seed])[1] == []
