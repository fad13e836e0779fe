#!/bin/sh
# Runs a case once for each line of a file, as a job array:
#   sbatch --ntasks=4 --array=1-20 sweep.slurm CASE.yaml parameters.k values.txt [options]
# Line N of the file is the key's value in task N, whose results go to CASE.N.out. Submitted again, each task resumes.
# RITZ names the program and LAUNCHER what starts it, such as "srun --mpi=pmix".
#SBATCH --job-name=ritz-sweep
set -eu

case_file=$1 key=$2
value=$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$3" | tr -d '\r')
[ -n "$value" ] || { echo "$3 has no line $SLURM_ARRAY_TASK_ID" >&2 && exit 2; }
shift 3
# shellcheck disable=SC2086 # the launcher may have options
exec ${LAUNCHER:-mpirun} "${RITZ:-ritz}" "$case_file" -set "$key=$value" -restart \
  -output "$(basename "$case_file" .yaml).$SLURM_ARRAY_TASK_ID.out" "$@"
