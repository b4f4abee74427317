#!/bin/bash
#SBATCH --job-name=gpucat
#SBATCH --gres=gpu:1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=00:30:00

# Submit from the folder that holds gpucat.sif and the table: sbatch slurm.sh
# Without a GPU, drop --gres, --nv, --device and --require-gpu.
set -euo pipefail

# Apptainer passes the environment on, and the host's Python packages would shadow the image's.
unset PYTHONPATH PYTHONHOME

scratch="${TMPDIR:-/tmp}"
apptainer run --nv --bind "$PWD:/data,$scratch:/tmp" --pwd /data --env TMPDIR=/tmp gpucat.sif \
    fit survey.csv -k 3 -o segments.csv --device cuda --require-gpu
