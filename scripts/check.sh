#!/usr/bin/env bash
# Install everything that the checks need, then run ruff, mypy and pytest.
# Beside them, the README's examples and both engines with decay run on the oldest dependencies that we allow,
# and the manual's site is built.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare "[dev]"
oldest_log="$(mktemp)"
trap 'rm -f "$oldest_log"' EXIT
bash scripts/check_oldest.sh >"$oldest_log" 2>&1 &
oldest=$!
ruff check .
ruff format --check pulses scripts tests
# Compile the native kernel once, beside mypy, and not in each of pytest's workers.
python -m pulses run W:2 --atom transmon --model crosstalk --engine native >/dev/null &
mypy
wait $!
bash scripts/site.sh --installed &
site=$!
OPENBLAS_NUM_THREADS=1 pytest -q -n auto --maxprocesses 4 --dist worksteal "$@"
wait "$site"
echo "On the oldest versions:"
status=0
wait "$oldest" || status=$?
cat "$oldest_log"
exit "$status"
