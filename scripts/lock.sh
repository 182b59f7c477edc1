#!/usr/bin/env bash
# Write the lock files from pyproject.toml with uv. Pass --upgrade to move to newer versions.
set -euo pipefail
cd "$(dirname "$0")/.."
compile=(uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate)
"${compile[@]}" --extra dev --output-file requirements-dev.lock "$@"
"${compile[@]}" --constraint requirements-dev.lock --output-file requirements.lock
"${compile[@]}" --extra docs --constraint requirements-dev.lock --output-file requirements-docs.lock "$@"
