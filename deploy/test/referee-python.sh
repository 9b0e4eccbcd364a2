#!/usr/bin/env bash
# Makes a Python environment like that of a paper's referee with an old system, once, and prints its folder. A published
# check.py must run in it. It also has cffconvert, which cannot share an environment with our other tools.
# Without Python 3.9, on the PATH or in pyenv, the environment is of python3 and serves only for cffconvert.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
folder=$here/../../target/tools/referee
requirements=$here/published/requirements.txt

# The file `ready` is a copy of the requirements that were installed.
if ! cmp --silent "$requirements" "$folder/ready"; then
    for python in python3.9 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.9.*/bin/python python3; do
        ! "$python" --version >/dev/null 2>&1 || break
    done
    "$python" -m venv --clear "$folder"
    "$folder/bin/pip" install --quiet --no-compile --disable-pip-version-check --requirement "$requirements" >&2
    cp "$requirements" "$folder/ready"
fi
echo "$folder"
