#!/usr/bin/env bash
# Install the committed code as a wheel and from git, each outside the checkout, run the demo
# and serve the page.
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
        ../venv/bin/python - <<'END'
import json, subprocess, time, urllib.request

opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
with subprocess.Popen(["../venv/bin/sizer", "serve", "--no-browser"], stdout=subprocess.PIPE) as server:
    try:
        address = server.stdout.readline().decode().strip()
        for path in ("", "static/page.js", "static/page.css", "static/plotly.js", "api/form"):
            assert opener.open(address + path).read()
        opener.open(address + "api/runs", json.dumps({"site": "demo/site.yaml", "quick": True}).encode())
        while (run := json.load(opener.open(address + "api/runs"))["runs"][0])["state"] in ("waiting", "running"):
            time.sleep(1)
        assert run["state"] == "done", run
        print(f"The page is served, and its run found {run['summary']['npv']:,.0f}.")
    finally:
        server.terminate()
END
    )
done
