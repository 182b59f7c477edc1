"""A few of the seeded mixes; `scripts/check_mixes.py` runs hundreds."""

import pytest

from mixes import broken_laws


@pytest.mark.parametrize("seed", [0, 2, 5, 16])
def test_a_random_mix_obeys_every_law(tmp_path, seed):
    features, broken = broken_laws(tmp_path, seed)
    assert broken == [], features
