#!/bin/sh
# The add-on's start script. Takes an options file; the Supervisor writes /data/options.json.
set -eu

# The networks are small: more threads would only take memory from Home Assistant.
export OPENBLAS_NUM_THREADS=1 MALLOC_ARENA_MAX=2

exec hems-forecast run --config "${1:-/data/options.json}"
