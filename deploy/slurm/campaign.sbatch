#!/bin/bash
# Runs a whole campaign on the nodes of one job, and goes on after a requeue or the time limit.
#
#     sbatch --nodes=8 --cpus-per-task=32 campaign.sbatch CONFIG [options of `primehunt run`]
#
# The first node coordinates and computes, and the others join it. Every node needs `primehunt` on its PATH,
# and must see the folder from which the job was submitted. docs/cluster.md says more.
#
#SBATCH --job-name=primehunt
#SBATCH --output=primehunt-%j.log
#SBATCH --open-mode=append
#SBATCH --ntasks-per-node=1
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --no-kill
set -u

address_file=primehunt-$SLURM_JOB_ID.address
others=$((SLURM_JOB_NUM_NODES - 1))

# on_others COUNT COMMAND...: one task on each of so many other nodes, with all the job's cores there.
on_others() {
    unset SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK
    exec srun --nodes="$1" --ntasks="$1" --ntasks-per-node=1 --exclude="$SLURMD_NODENAME" --export=ALL \
        --whole --cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 --input=none "${@:2}"
}

# A host's own name often stands for loopback, so another node is asked which address it sees.
own_address() {
    if ((others)); then
        on_others 1 printenv SLURM_LAUNCH_NODE_IPADDR
    else
        getent ahostsv4 "$SLURMD_NODENAME" | awk '!/^127\./ { print $1; found = 1; exit } END { exit !found }' ||
            hostname -I | awk '{ print $1 }'
    fi
}

# Reads the run's log. When that gives the command to join, the other nodes are started with it. The token is
# left out of the log, which other users may be able to read.
start_others_when_ready() {
    trap '' TERM
    local line workers=
    while IFS= read -r line; do
        if [[ $line =~ ^(.*)PRIMEHUNT_TOKEN=([^ ]+)\ primehunt\ worker\ ([^ ]+)$ ]]; then
            local token=${BASH_REMATCH[2]} address=${BASH_REMATCH[3]}
            line="${BASH_REMATCH[1]}PRIMEHUNT_TOKEN=(hidden) primehunt worker $address"
            echo "$address" >"$address_file"
            if ((others)) && [[ -z $workers ]]; then
                (
                    trap - TERM
                    export PRIMEHUNT_TOKEN=$token
                    on_others "$others" sh -c 'while :; do primehunt worker "$0"; sleep 30; done' "$address"
                ) &
                workers=$!
            fi
        fi
        printf '%s\n' "$line"
    done
}

host=${PRIMEHUNT_HOST:-$(own_address)}
[[ $host == *:* ]] && place=[$host] || place=$host
# Jobs that share a host need a port each. These lie below the ports that Linux hands out by itself.
port=$((20000 + SLURM_JOB_ID % 10000))
while (: <"/dev/tcp/$host/$port") 2>/dev/null; do ((port++)); done

scratch=$(mktemp -d) && mkfifo "$scratch/log" || exit 1
start_others_when_ready <"$scratch/log" &
reader=$!
primehunt run "$@" --listen "$place:$port" 2>"$scratch/log" &
run=$!

# USR1 warns of the time limit. SIGTERM comes with a cancellation or a requeue, and goes to the run as well.
is_out_of_time=0
trap 'is_out_of_time=1; kill -TERM $run' USR1
trap : TERM
while kill -0 $run 2>/dev/null; do wait $run; done
wait $run
code=$?
wait $reader
rm -rf "$address_file" "$scratch"

if ((is_out_of_time && code == 143)); then
    echo "The time limit is near, so the job goes back into the queue."
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $code
