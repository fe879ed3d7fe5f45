#!/usr/bin/env bash
# Runs a study on a real one-node Slurm, and locally. The cluster lives in namespaces of its own:
# its only network is loopback, and its daemons end with this script.
set -euo pipefail
truebearing=$1
PATH=$PATH:/usr/sbin:/sbin
isolate=(unshare --net --uts --pid --fork --kill-child --mount-proc)

if [[ ${2:-} != inside ]]; then
  for program in ip munged mungekey sbatch slurmctld slurmd; do
    command -v "$program" >/dev/null || { echo "skipped: there is no $program" && exit 77; }
  done
  "${isolate[@]}" true || { echo "skipped: it takes root to make namespaces" && exit 77; }
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  "${isolate[@]}" "$0" "$truebearing" inside "$scratch"
  exit
fi

scratch=$3
cd "$scratch"
chmod 755 .
trap 'tail -n 20 ./*.log' ERR
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, the resolver thinks there is no IPv4

mkdir state spool
export SLURM_CONF=$scratch/slurm.conf
cat >slurm.conf <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MaxArraySize=3
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=localhost Default=YES
EOF
mungekey --create --keyfile=munge.key
munged --force --socket="$scratch/munge.socket" --key-file="$scratch/munge.key" \
  --pid-file="$scratch/munge.pid" --log-file="$scratch/munge.log" --seed-file="$scratch/munge.seed"
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
for _ in {1..60}; do
  [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]] && break
  sleep 0.5
done
[[ $(sinfo --noheader --format=%t) == idle ]]

cat >study.toml <<'EOF'
seeds = 3
configs = "euroc"
source.flight = { plugin = "synthetic", duration = 10 }
[scenario."it's $(touch ran) `touch ran`\n#SBATCH --hold"]
[strategy.guard]
configs = "vio_guard"
[strategy.paper]
configs = "ibrahimov_detector"
EOF
out="a 'study' at 100%a \$(touch ran)"
"$truebearing" compare study.toml --out local
"$truebearing" compare study.toml --out "$out" --slurm --tasks 4 --sbatch=--time=5

cmp local/results.csv "$out/results.csv"
cmp local/tables.tex "$out/tables.tex"
[[ $(grep -c ',ok,' "$out/results.csv") == 6 ]]
[[ $(scontrol show jobs | grep -c JobState=COMPLETED) == 4 ]]
[[ -z $(find . -name ran) ]]
[[ $(find "$out/slurm" -name '*.log' | wc -l) == 4 ]]
"$truebearing" compare study.toml --out 'back\slash %j' --slurm --tasks 1
cmp local/results.csv 'back\slash %j/results.csv'

code=0
"$truebearing" compare study.toml --out refused --slurm --sbatch=--partition=none 2>refusal || code=$?
[[ $code == 1 ]]
grep 'Slurm did not take the study' refusal
