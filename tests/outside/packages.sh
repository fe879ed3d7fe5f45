#!/usr/bin/env bash
# Builds the Debian packages, and runs the main job from the core one alone.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
need dpkg-shlibdeps

cpack --config "$build/CPackConfig.cmake" -B packages
depends() { dpkg-deb --field packages/"$1"_*.deb Depends; }
depends truebearing | grep libspdlog
! depends truebearing | grep 'opencv\|ceres\|torch\|python' || fail "the core needs a heavy library"
depends truebearing-vision | grep libopencv-core
depends truebearing-learning | grep libtorch
depends truebearing-dev | grep libeigen3-dev

dpkg-deb --extract packages/truebearing_*.deb root
PATH=$scratch/root/usr/bin:$PATH
truebearing run sim_quadrotor configs/strategies/navigate.toml --out flown \
  -s source.sim.duration=30 -s 'sink.log={plugin="mcap", file="flight.mcap"}' \
  -s 'fault.it={plugin="signal", kind="step", channel="gnss0", fields="east", size=30, start=20}'
truebearing run quadrotor navigate flown/flight.mcap --out checked
grep ',raised,gnss0,' checked/faults.csv
[[ -s checked/report.html ]] || fail "there is no report"

depends python3-truebearing | grep libpython3
dpkg-deb --extract packages/python3-truebearing_*.deb root
truebearing new detector mine --python
PYTHONPATH=$scratch/root/usr/lib/python3/dist-packages /usr/bin/python3 -m pytest -q mine

grep -q '^\.SS .*compare' root/usr/share/man/man1/truebearing.1 || fail "the man page lacks a tool"
# shellcheck source=/dev/null
source root/usr/share/bash-completion/completions/truebearing
COMP_WORDS=(truebearing run navi) COMP_CWORD=2
_truebearing || true
[[ ${COMPREPLY[*]} == navigate ]] || fail "it completes navi to ${COMPREPLY[*]}"
