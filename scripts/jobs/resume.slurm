#!/bin/sh
# Runs a case of any length as a chain of short jobs:
#   sbatch --ntasks=64 --time=04:00:00 resume.slurm CASE.yaml [options]
# Slurm warns before the limit, ritz writes a checkpoint and exits with 75, and the job is queued again to resume.
# RITZ names the program and LAUNCHER what starts it, such as "srun --mpi=pmix".
#SBATCH --job-name=ritz
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

warned=false
# shellcheck disable=SC2086 # the launcher may have options
${LAUNCHER:-mpirun} "${RITZ:-ritz}" "$@" -restart &
launcher=$!
trap 'warned=true; kill -USR1 "$launcher"' USR1

# A signal ends the wait, but not the run.
wait "$launcher"
status=$?
while [ "$status" -gt 128 ] && kill -0 "$launcher" 2>/dev/null; do
  wait "$launcher"
  status=$?
done

# A job that was cancelled also ends with 75, and must stay cancelled.
if [ "$status" = 75 ] && $warned; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
