#!/usr/bin/env bash
# Run the README's examples, and both engines with decay, on the oldest versions that pyproject.toml allows.
# It borrows pip from the environment that check.sh makes, and installs into a second one.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
[ -x "$venv/bin/python" ] || prepare
oldest="$venv-oldest"
python="$oldest/bin/python"
pins="$("$venv/bin/python" scripts/oldest_versions.py)"
if ! "$venv/bin/python" -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    echo "Skipped: the oldest NumPy and SciPy have no wheels for Python 3.13 or later. Set PYTHON to 3.11 or 3.12."
    exit 0
fi
[ -x "$python" ] || "$venv/bin/python" -m venv --without-pip "$oldest"
"$venv/bin/python" -m pip --python "$python" install --quiet --no-compile --only-binary :all: $pins pytest hypothesis
echo $pins
unset PYTHONDONTWRITEBYTECODE
# Two versions of Numba would overwrite each other's compiled kernels.
export NUMBA_CACHE_DIR="$oldest/numba" OPENBLAS_NUM_THREADS=1
# Old packages call what their own, newer dependencies have deprecated.
"$python" -m pytest -q -W ignore::DeprecationWarning -p no:cacheprovider --basetemp "$oldest/tmp" \
    "tests/test_docs.py::test_examples[README.md]" \
    tests/simulation/test_closed_forms.py tests/simulation/test_qutip_engine.py
