#!/bin/bash
# Gives a job's cores to a run elsewhere. It may be preempted or cancelled at any time.
#
#     sbatch --array=1-20 --cpus-per-task=32 worker.sbatch ADDRESS [options of `primehunt worker`]
#
# ADDRESS is the HOST:PORT that `run --listen` printed, or the .address file of a job of campaign.sbatch. The
# token is $PRIMEHUNT_TOKEN, or else the one in the home folder. The job ends once no run has answered for
# $PRIMEHUNT_PATIENCE seconds. docs/cluster.md says more.
#
#SBATCH --job-name=primehunt-worker
#SBATCH --output=primehunt-worker-%j.log
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
set -u

source=${1:?"give the address of the run, or the file that holds it"}
shift
patience=${PRIMEHUNT_PATIENCE:-600}
token_file=${XDG_STATE_HOME:-$HOME/.local/state}/primehunt/token

# A requeued campaign may come back on another node, and then writes its file anew.
current_address() {
    if [[ $source == *.address ]]; then cat "$source" 2>/dev/null; else echo "$source"; fi
}

answers() {
    local host=$1 port=8766
    [[ $1 =~ ^(.*):([0-9]+)$ ]] && host=${BASH_REMATCH[1]} port=${BASH_REMATCH[2]}
    [[ $host ]] && timeout 10 bash -c ': <"/dev/tcp/$0/$1"' "${host//[][]/}" "$port" 2>/dev/null
}

worker= joined=
leave() {
    [[ $worker ]] && kill -TERM "$worker" 2>/dev/null && wait "$worker"
    worker=
}

# The number of an array's last job would stand for the whole array.
this_job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}

# USR1 warns of the time limit. SIGTERM comes with a cancellation or a preemption, and goes to the worker as well.
trap 'leave; scontrol requeue "$this_job"; exit 143' USR1
trap 'wait; exit 143' TERM

last_answer=$SECONDS
while ((SECONDS - last_answer <= patience)); do
    address=$(current_address)
    if ! answers "$address"; then
        # A worker that has joined waits for the run by itself. One that just missed it has ended.
        kill -0 "$worker" 2>/dev/null || worker=
    else
        last_answer=$SECONDS
        [[ $address == "$joined" ]] || leave
        if [[ -z $worker ]]; then
            PRIMEHUNT_TOKEN=${PRIMEHUNT_TOKEN:-$(cat "$token_file")} primehunt worker "$address" "$@" &
            worker=$! joined=$address
        elif ! kill -0 "$worker" 2>/dev/null; then
            # The run is there and would not have this worker, which has said why.
            wait "$worker"
            exit
        fi
    fi
    sleep 5 &
    wait $!
done
leave
echo "No run has answered at $source for $patience seconds, so this job ends."
