#!/usr/bin/env bash
# Runs the shell blocks of the tutorial.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy
mkdir system && ln -s /usr/bin/python3 system/
PATH=$scratch/system:$PATH PYTHONPATH=$prefix/lib/python3/dist-packages follow tutorial.md

cd my_check
grep -q ',raised,gnss0,bias,my_check,' step/faults.csv || fail "it missed the step"
grep -q '^injected.*,config,,ok,' ranking/results.csv || fail "it was not ranked"
