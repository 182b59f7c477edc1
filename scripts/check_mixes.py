"""The laws of tests/mixes.py on many seeded sites, one to a core. Exits 1 if any is broken.

python scripts/check_mixes.py [--sites 200] [--first 0] [--seeds 3 17]
"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from sizer.cli.startup import tune_process

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def check(seed: int) -> tuple[str, bool]:
    from mixes import broken_laws, broken_pictures, mix
    from sizer.formulation import template

    # Many sites share a structure, and building its matrix is most of their time.
    template._KEPT = 300
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            features, broken = broken_laws(Path(scratch), seed)
            broken += broken_pictures(Path(scratch), seed)[1]
        except Exception as error:
            features, broken = list(mix(Path(scratch), seed)[1]), [repr(error)]
    took = f"{time.perf_counter() - started:.0f} s"
    line = f"{'FAIL' if broken else 'ok  '} {seed} ({', '.join(features)}) {took}"
    return "\n    ".join([line, *broken]), not broken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, nargs="+")
    options, held = parser.parse_args(), 0
    seeds = options.seeds or range(options.first, options.first + options.sites)
    with ProcessPoolExecutor(initializer=tune_process) as pool:
        for done in as_completed([pool.submit(check, seed) for seed in seeds]):
            line, holds = done.result()
            print(line, flush=True)
            held += holds
    print(f"{held} of {len(seeds)} sites obey every law")
    sys.exit(held < len(seeds))


if __name__ == "__main__":
    main()
