# Sourced by the other scripts. `environment FOLDER PIP_ARGUMENTS...` makes a virtual environment if need be,
# and installs into it again only when pyproject.toml or the arguments have changed.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# Python compiles what it imports, which is far less than pip would, and must keep that for the next process.
unset PYTHONDONTWRITEBYTECODE

environment() {
    local folder=$1 python wanted
    shift
    if [ ! -x "$folder/bin/pip" ]; then
        for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
            if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
                "$python" -m venv "$folder"
                break
            fi
        done
    fi
    if [ ! -x "$folder/bin/pip" ]; then
        echo "error: Python 3.11 or later is needed. Name one with PYTHON=..." >&2
        exit 2
    fi
    wanted="$PWD $* $(cksum <pyproject.toml)"
    if ! grep -qxF -- "$wanted" "$folder/installed" 2>/dev/null; then
        echo "installing into $folder" >&2
        "$folder/bin/pip" install --quiet --disable-pip-version-check --no-compile "$@"
        echo "$wanted" >>"$folder/installed"
    fi
}
