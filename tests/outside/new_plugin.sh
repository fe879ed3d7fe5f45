#!/usr/bin/env bash
# Does what `truebearing new KIND` tells the user to.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy

truebearing new "$2" my_own >told
cd my_own
grep -q "class MyOwn \|TB_TOOL" my_own.cpp || fail "the class kept the example's name"
sed -n 's/^  //p' ../told >steps
grep -q "^truebearing compare" steps || fail "it names no study"
bash -euxo pipefail steps
[[ -x build/my_own_test ]] || fail "the unit test was not built"
results=$(find . -name results.csv)
(($(grep -c ',ok,' "$results") > 1)) || fail "the study compared nothing"
! grep ',crashed,\|,timeout,\|,diverged,' "$results" || fail "runs of the study failed"
