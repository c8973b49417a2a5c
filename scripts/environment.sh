# Sourced by the other scripts: set_up EXTRAS makes .venv, installs into it, and puts it on PATH.
cd "$(dirname "$0")/.."

set_up() {
    python="${PYTHON:-python3}"
    if [ ! -x .venv/bin/pip ]; then
        if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
            echo "Python 3.11 or newer is needed: install it, or name it as in PYTHON=python3.12 $0" >&2
            exit 2
        fi
        "$python" -m venv .venv
    fi
    PATH="$PWD/.venv/bin:$PATH"
    if ! cmp -s pyproject.toml ".venv/installed-$1"; then
        echo "Installing into .venv; this happens once and takes a few minutes." >&2
        pip install --quiet --editable ".[$1]"
        cp pyproject.toml ".venv/installed-$1"
    fi
}
