# shellcheck shell=bash
# Starts a test in an empty folder, which is removed at the end.
set -euo pipefail
build=$1
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset TRUEBEARING_PLUGIN_PATH
export CTEST_OUTPUT_ON_FAILURE=1 CMAKE_GENERATOR=Ninja CMAKE_BUILD_PARALLEL_LEVEL=1
if command -v ccache >/dev/null; then
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$scratch CCACHE_NOHASHDIR=1
fi

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

need() { command -v "$1" >/dev/null || { echo "skipped: there is no $1" && exit 77; }; }

# Installs, and then moves the tree, to show that it does not mind. Sets `prefix` and the PATH.
install_copy() {
  cmake --install "$build" --prefix "$scratch/first" >/dev/null
  prefix="$scratch/moved é"
  mv first "$prefix"
  PATH=$prefix/bin:$PATH
}

# Makes `url` a repository of the files as they are now, committed or not.
publish_checkout() {
  need git
  git -C "$checkout" rev-parse --git-dir >/dev/null 2>&1 || exit 77
  git init -q --bare origin.git
  local commit=(git --git-dir="$scratch/origin.git" --work-tree="$checkout" -C "$checkout")
  "${commit[@]}" add --all
  "${commit[@]}" -c user.name=test -c user.email=test@localhost commit -qm "All files"
  # shellcheck disable=SC2034 # for the caller
  url=file://$scratch/origin.git
}

# Runs the shell blocks of a page of the manual.
follow() {
  # shellcheck disable=SC2016 # those are the fences of Markdown
  sed -n '/^```sh$/,/^```$/{/^```/d;p}' "$checkout/docs/$1" >steps
  bash -euxo pipefail steps
}
