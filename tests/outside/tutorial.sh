#!/usr/bin/env bash
# Runs the shell blocks of the tutorial.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy

# shellcheck disable=SC2016 # those are the fences of Markdown
sed -n '/^```sh$/,/^```$/{/^```/d;p}' "$checkout/docs/tutorial.md" >steps
bash -euxo pipefail steps

cd my_check
grep -q ',raised,vio,bias,my_check,' drift/faults.csv || fail "it missed the drift"
grep -q ',my_check,.*window=80,ok,' study/results.csv || fail "the sweep did not run"
[[ -s study/report.html ]] || fail "there is no report"

cp build/tb_detector_my_check.so .
! truebearing plugins my_check 2>/dev/null || fail "it loaded a plugin from the working folder"
TRUEBEARING_PLUGIN_PATH=$PWD/build truebearing plugins my_check | grep window
for bad in "detector 2fast" "detector cusum" "detector ../up" "detecter mine" "detector mine --out ."; do
  code=0
  # shellcheck disable=SC2086 # several words
  truebearing new $bad || code=$?
  ((code == 2)) || fail "new $bad gave $code"
done
