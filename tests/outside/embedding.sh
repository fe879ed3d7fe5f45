#!/usr/bin/env bash
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy

cmake -S "$prefix/share/truebearing/examples/embedding" -B build -DCMAKE_PREFIX_PATH="$prefix"
cmake --build build
build/embedding | tee heard
grep -q '^vio failed at 5\.' heard || fail "the jump was not reported"
