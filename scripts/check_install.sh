#!/usr/bin/env bash
# Install the committed code as a wheel and from git, each outside the checkout, and run the demo.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$root" clone
python3 -m pip wheel --quiet --no-deps --wheel-dir dist ./clone
for source in dist/sizer-*.whl "git+file://$root"; do
    echo "== $source"
    rm -rf venv run
    python3 -m venv venv
    venv/bin/pip install --quiet "$source"
    mkdir run
    (
        cd run
        ../venv/bin/sizer init demo
        ../venv/bin/sizer build-network demo/site.yaml
        ../venv/bin/sizer optimise --quiet "$@"
    )
done
