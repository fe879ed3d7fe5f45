#!/usr/bin/env bash
# For each real EuRoC flight in turn, trains a GRU on the others and compares filters on that one.
# Prints the mean ATE of each setting. configs/models/vo_gru_euroc.toml says what DATA holds.
set -euo pipefail
data=$(realpath "${1:?usage: gru_euroc.sh DATA OUT}")
out=$(realpath "${2:?usage: gru_euroc.sh DATA OUT}")
command=${TRUEBEARING:-$(dirname "$0")/../../build/bin/truebearing}

for folder in "$data"/*/; do
  flight=$(basename "$folder")
  compgen -G "$folder/vio/rpg_slam_?.txt" >/dev/null || continue
  "$command" train vo_gru_euroc --data "$data" --set "train.test=['*/$flight/*']" --jobs 1 \
    --out "$out/training"
  mkdir -p "$out/$flight"
  cp "$out/training/model.tbm" "$out/$flight"
  cat >"$out/$flight/study.toml" <<EOF
configs = ["euroc"]
sensor.drag.enabled = false
estimator.main.plugin = "eskf"
sink.score.during = "vio"

[strategy.poses]

[strategy.eskf]
sensor.vio.plugin = "pose_steps"
sensor.odometry.plugin = "steps"
sweep.sensor.odometry = { position_noise = [0.003, 0.01, 0.03], attitude_noise = [2e-4, 6e-4, 2e-3] }

[strategy.checked_eskf]
sensor.vio.plugin = "pose_steps"
sensor.odometry = { plugin = "checked_steps", position_noise = 0.01, attitude_noise = 6e-4 }
sweep.sensor.odometry = { position_factor = [0.3, 1, 3], attitude_factor = [0.1, 0.3, 1] }

[strategy.gru_eskf]
sensor.vio.plugin = "pose_steps"
sensor.odometry = { plugin = "learned_steps", model = "model.tbm", position_noise = 0.01, attitude_noise = 6e-4 }
sweep.sensor.odometry = { position_factor = [0.3, 1, 3], attitude_factor = [0.1, 0.3, 1] }
EOF
  for poses in "$folder"vio/rpg_slam_?.txt; do
    # The poses begin in flight, up to 41 s in. A filter left unaided until then is sure of a wrong
    # gyro bias, so it starts with them.
    run=$(basename "$poses" .txt)
    first_s=$(awk '!/^#/ && $2 != 0 { print $1; exit }' "$poses")
    awk -F, -v first_s="$first_s" 'NR == 1 || $1 / 1e9 > first_s - 0.5' \
      "$folder/mav0/imu0/data.csv" >"$out/$flight/$run.csv"
    cat >>"$out/$flight/study.toml" <<EOF

[scenario.$run.inputs]
vio = "$flight/vio/$run.txt"
imu0 = "$out/$flight/$run.csv"
truth = "$flight/mav0/state_groundtruth_estimate0/data.csv"
EOF
  done
  "$command" compare "$out/$flight/study.toml" --data "$data" --jobs 1 --out "$out/$flight/study"
done

awk -F, 'FNR > 1 { sum[$3 " " $4] += $7; ++runs[$3 " " $4] }
  END { for (it in sum) printf "%.3f m over %d runs: %s\n", sum[it] / runs[it], runs[it], it }' \
  "$out"/*/study/results.csv | sort -n
