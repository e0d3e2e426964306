#!/usr/bin/env bash
# One shard for each task:   sbatch examples/slurm-array.sh SWEEP.toml
# When all are done:         episweep merge SWEEP.shard-*.h5 -o SWEEP.h5
# Submit it again after a time limit or a failure: each task goes on from its last checkpoint.
#SBATCH --job-name=episweep
#SBATCH --array=0-15
#SBATCH --gpus=1
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=08:00:00
#SBATCH --requeue

# exec, so that Slurm's SIGTERM reaches episweep, which then saves and stops.
exec episweep run "$1" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --resume
