#!/usr/bin/env bash
# usage: run.sh LIMIT [PARSER...], where LIMIT is libFuzzer's -runs=N or -max_total_time=SECONDS.
# Seeds are the logs that the readers' tests wrote, the shipped configs and models, and `inputs/`,
# which also keeps what once failed. Corpus and findings stay in build/sanitize/fuzzing.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=build/sanitize/fuzzing
limit=$1
shift
(($#)) || set -- ulog dataflash mavlink rosbag1 rosbag2 mcap carmen table euroc kalibr model config

failed=0
for parser in "$@"; do
  case $parser in
    config) bytes=4096 seeds=(configs/airframes configs/strategies configs/studies) ;;
    model) bytes=4096 seeds=(configs/models) ;;
    table | euroc) bytes=1024 seeds=() ;;
    carmen | kalibr | mavlink) bytes=2048 seeds=("$work/logs") ;;
    rosbag2) bytes=16384 seeds=("$work/logs") ;; # a database takes several pages
    *) bytes=8192 seeds=("$work/logs") ;;
  esac
  [[ -d tests/fuzz/inputs/$parser ]] && seeds+=("tests/fuzz/inputs/$parser")
  mkdir -p "$work/$parser"
  if TB_PARSER=$parser build/sanitize/bin/fuzz "$limit" -seed=1 -max_len=$bytes -timeout=20 \
    -rss_limit_mb=2048 -malloc_limit_mb=1024 -artifact_prefix="$work/$parser-" \
    "$work/$parser" "${seeds[@]}" 2>"$work/$parser.log"; then
    echo "$parser: $(tail -n 1 "$work/$parser.log")"
  else
    grep -v '^#[0-9]' "$work/$parser.log" | tail -n 60
    failed=1
  fi
done
exit "$failed"
