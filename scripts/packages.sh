# Sourced by the other scripts. It moves to the project's root and defines `need`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

BUILD_PACKAGES=(gcc libc6-dev pkg-config libasound2-dev)

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

update_package_lists() {
  as_root apt-get update -qq >&2 || echo "The package lists could not all be updated; trying with the old ones." >&2
}

# need PACKAGE...   installs whichever of these Debian packages are missing, and never removes any.
need() {
  if ! command -v apt-get >/dev/null; then
    echo "Not Debian or Ubuntu: going on in the hope that these are installed (see README.md): $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing with apt-get: ${missing[*]}" >&2
  update_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends --no-remove "${missing[@]}" >/dev/null
}

# python_with NAME REQUIREMENTS   sets $venv to a folder under target/ with those packages from PyPI.
python_with() {
  need python3-venv python3-dev
  venv=$PWD/target/python/$1
  if ! cmp -s "$2" "$venv/installed"; then
    python3 -m venv "$venv"
    "$venv/bin/pip" install -q --no-compile -r "$2" >&2
    cp "$2" "$venv/installed"
  fi
}

# snapshot FOLDER   makes a git repository of the files as they are now, committed or not.
snapshot() {
  need git
  mkdir "$1"
  git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$1"
  git -C "$1" init -q
  git -C "$1" add -A
  git -C "$1" -c user.name=test -c user.email=test@localhost commit -qm test
}
