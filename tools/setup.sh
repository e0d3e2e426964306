# Functions for ./run, ./run-tests and .ci/run. They set `root` to the checkout first.

build_packages=(g++ cmake ninja-build libhdf5-dev libeigen3-dev libtomlplusplus-dev libcli11-dev libfmt-dev
  libboost-dev nlohmann-json3-dev libxxhash-dev tao-pegtl-dev libmatio-dev libuchardet-dev zlib1g-dev)
test_packages=(libgtest-dev libgmock-dev libbenchmark-dev netcdf-bin libopenmpi-dev openmpi-bin libmpich-dev mpich
  pkg-config python3-dev python3-venv git file dpkg-dev texlive-latex-recommended)
build="${EPISWEEP_BUILD:-$root/build}"
test_options=(-DEPISWEEP_PORTABLE=ON -DEPISWEEP_TESTS=ON -DEPISWEEP_BENCHMARKS=ON -DEPISWEEP_PYTHON=ON
  -DPython_EXECUTABLE="$build/venv/bin/python")

say() { echo "$*" >&2; }

# Older releases' own CMake and libraries are too old, so nothing is installed on them.
require_recent_system() {
  local ID="" VERSION_ID="" UBUNTU_CODENAME="" PRETTY_NAME="" release="${EPISWEEP_OS_RELEASE:-/etc/os-release}"
  [ -r "$release" ] || return 0
  eval "$(grep -E '^(ID|VERSION_ID|UBUNTU_CODENAME|PRETTY_NAME)=' "$release")"
  case "$ID:$VERSION_ID:$UBUNTU_CODENAME" in
    debian:[0-9]:* | debian:1[01]:* | ubuntu:1* | ubuntu:2[0-3].* | *:bionic | *:focal | *:jammy)
      say "The packages of $PRETTY_NAME cannot build episweep, which needs Debian 12, Ubuntu 24.04 or later."
      say "Nothing was installed. With your own g++ 12, CMake 3.25 and libraries (see docs/install.md), set EPISWEEP_OWN_PACKAGES=1."
      exit 1
      ;;
  esac
}

install_packages() {
  [ -z "${EPISWEEP_OWN_PACKAGES:-}" ] || return 0
  require_recent_system
  if ! command -v dpkg-query >/dev/null; then
    [ -d "$build" ] || say "This is not Debian or Ubuntu, so install the equivalents of these yourself: $*"
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ "${#missing[@]}" -gt 0 ] || return 0
  say "Installing ${missing[*]}"
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2 || true
  if ! "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; then
    say "Could not install them. Ask an administrator to run: apt-get install ${missing[*]}"
    exit 1
  fi
}

# Quiet unless it fails, but for what the build will lack. As with pip, CMAKE_ARGS may hold more options.
configure() {
  local more
  read -ra more <<<"${CMAKE_ARGS:-}"
  mkdir -p "$build"
  if ! cmake -S "$root" -B "$build" -G Ninja "$@" "${more[@]}" >"$build/configure.log" 2>&1; then
    cat "$build/configure.log" >&2
    exit 1
  fi
  sed -n 's/^-- \(No CUDA.*\|No MPI.*\|CUDA .*\)/\1/p' "$build/configure.log" >&2
  sed -n '/Building without CUDA/,/^Call Stack/{/^Call Stack/!p}' "$build/configure.log" >&2
}

# The lock is for the jobs of a cluster, which may all start at once.
build_targets() {
  flock "$build" cmake --build "$build" --target "$@" | sed -u '/Re-checking globbed\|no work to do/d' >&2
}

# The package's own requirements and those of its tests, from pyproject.toml.
make_python_environment() {
  local environment="$build/venv"
  if ! cmp -s "$root/pyproject.toml" "$environment/pyproject.toml"; then
    say "Installing the Python packages in $environment"
    python3 -m venv "$environment"
    "$environment/bin/pip" install -q --upgrade 'pip>=25.1'
    (cd "$root" && "$environment/bin/pip" install -q --group dev)
    cp "$root/pyproject.toml" "$environment"
  fi
  PATH="$environment/bin:$PATH"
}
