# Sourced by the other shell scripts: `prepare EXTRAS` makes a virtual environment in the
# checkout, installs the package into it and puts it on PATH.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
venv="${PULSES_VENV:-$PWD/.venv}"

prepare() {
    local python="${PYTHON:-python3}"
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "pulses needs Python 3.11 or later: set PYTHON to one." >&2
        exit 1
    fi
    [ -x "$venv/bin/python" ] || "$python" -m venv "$venv"
    # Compiling every installed file takes far longer than caching those that get imported.
    unset PYTHONDONTWRITEBYTECODE
    "$venv/bin/python" -m pip install --quiet --no-compile --editable ".${1:-}"
    export PATH="$venv/bin:$PATH"
}
