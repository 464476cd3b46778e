# Sourced by the scripts beside it. Written for Debian or Ubuntu.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

system_packages() {
  step "System packages"
  dpkg -s "$@" >/dev/null 2>&1 && return
  local as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >/dev/null
}

new_environment() {
  step "Tools"
  python3 -m venv "$work/venv"
  source "$work/venv/bin/activate"
  # The tests start hundreds of processes, and each would otherwise compile SciPy again.
  unset PYTHONDONTWRITEBYTECODE
  export PYTHONPYCACHEPREFIX="$work/bytecode"
  pip install -q --no-compile "$@"
}

# Builds the core and its tests in $work/NAME, with warnings as errors.
cpp_build() {
  local name=$1
  shift
  step "C++: $name"
  cmake -S . -B "$work/$name" -G Ninja -DSOBOLSTREAM_TESTS=ON -DSOBOLSTREAM_WERROR=ON "$@" >/dev/null
  cmake --build "$work/$name" --parallel "$(nproc)" -- --quiet
}

cpp_tests() {
  cpp_build "$@"
  ctest --test-dir "$work/$1" --output-on-failure --no-tests=error
}
