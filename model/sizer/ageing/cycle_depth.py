"""A cost that rises with cycle depth, in a form that a linear problem can take."""

from collections.abc import Sequence

import numpy as np

from sizer.arrays import Floats


def layer_damage(damage_per_cycle: Sequence[float], deepest: float | Floats) -> Floats:
    """Damage per unit of charge drawn from each of J layers (Xu, Zhao et al., 2018).

    `deepest` is the depth that each layer reaches, or that of the last of equal layers.
    `damage_per_cycle` is that of one full cycle of each depth. Where it is not convex its lower
    convex hull is used, since an LP draws on the cheapest layer first.
    """
    # Imported here, as it is slow and most runs never need it.
    from scipy.optimize import isotonic_regression

    count = len(damage_per_cycle)
    widths = np.diff(deepest, prepend=0) if np.ndim(deepest) else np.full(count, deepest / count)
    slopes = np.diff(damage_per_cycle, prepend=0) / widths
    return np.asarray(isotonic_regression(slopes, weights=widths).x)
