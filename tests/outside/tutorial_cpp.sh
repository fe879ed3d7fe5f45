#!/usr/bin/env bash
# Runs the shell blocks of the tutorial for C++.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy

follow tutorial-cpp.md

cd my_check
grep -q ',raised,vio,bias,my_check,' drift/faults.csv || fail "it missed the drift"
grep -q ',my_check,.*window=80,ok,' study/results.csv || fail "the sweep did not run"
[[ -s study/report.html ]] || fail "there is no report"
truebearing run sim_quadrotor config.toml --out gnss \
  --set 'source.sim={duration=30, sensors=["imu0", "gnss0", "baro0", "mag0"]}' \
  --set 'fault.it={plugin="signal", kind="step", channel="gnss0", fields="east", size=20, start=20}'
grep -q ',raised,gnss0,bias,my_check,' gnss/faults.csv || fail "it does not watch GNSS"

cp build/tb_detector_my_check.so .
! truebearing plugins my_check 2>/dev/null || fail "it loaded a plugin from the working folder"
TRUEBEARING_PLUGIN_PATH=$PWD/build truebearing plugins my_check | grep window
for bad in "detector 2fast" "detector cusum" "detector ../up" "detecter mine" "detector mine --out ."; do
  code=0
  # shellcheck disable=SC2086 # several words
  truebearing new $bad || code=$?
  ((code == 2)) || fail "new $bad gave $code"
done
