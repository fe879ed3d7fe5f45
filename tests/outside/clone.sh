#!/usr/bin/env bash
# The README's first command, in a fresh clone.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
need ccache # without it, this is a second full build
publish_checkout
unset CMAKE_CXX_COMPILER_LAUNCHER CCACHE_BASEDIR CCACHE_NOHASHDIR

git clone -q "$url" clone
clone/dev demo
grep ',raised,vio,' clone/build/demo/guarded/faults.csv
