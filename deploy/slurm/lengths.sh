#!/usr/bin/env bash
# Runs `matoms list lengths` as a Slurm array. Each task writes one piece of the range to a file of its own.
#
# In DIR, line N of `pieces` has the ends of piece N, `flags` has the other flags of the listing, and N.csv is the
# finished table of piece N. Slurm runs this same script for each task, as `lengths.sh piece DIR MATOMS`.
set -eo pipefail

usage() {
    cat <<'TEXT'
Usage: lengths.sh submit DIR --pieces N --to N [--from M] [--max-y Y] [--family F] [-- SBATCH_OPTION...]
       lengths.sh join DIR

submit  queues the pieces that DIR does not have yet; all nodes must see DIR, and the matoms that is on PATH
join    prints the table of the whole range, once every piece is there
TEXT
}

# fail MESSAGE [STATUS]
fail() {
    echo "error: $1" >&2
    exit "${2:-2}"
}

# The numbers of the pieces that are not finished, with commas between them.
missing_pieces() {
    local number
    for number in $(seq "$(wc -l <"$dir/pieces")"); do
        [ -f "$dir/$number.csv" ] || echo "$number"
    done | paste --serial --delimiters=,
}

# submit OPTION...: cuts the range, unless DIR has its pieces already, and queues those that are missing.
submit() {
    local matoms plan=() family=bisymmetric max_y='' pieces flags tasks
    while [ "${1:---}" != -- ]; do
        [ $# -ge 2 ] || fail "$1 needs a value; see --help"
        case $1 in
        --pieces | --from | --to) plan+=("$1=$2") ;;
        --family) family=$2 ;;
        --max-y) max_y=$2 ;;
        *) fail "unknown option $1; those of sbatch go after --" ;;
        esac
        shift 2
    done
    [ $# = 0 ] || shift
    matoms=$(realpath "$(command -v matoms)" 2>/dev/null) || fail "matoms is not on PATH"
    flags=("--family=$family" ${max_y:+"--max-y=$max_y"})
    pieces=$(env -u MATOMS_FROM -u MATOMS_TO "$matoms" plan --table lengths "${flags[@]}" "${plan[@]}")

    # Pieces of two questions would add up to a wrong table.
    if [ -f "$dir/pieces" ]; then
        [[ $(<"$dir/pieces") = "$pieces" && $(<"$dir/flags") = "$(printf '%s\n' "${flags[@]}")" ]] ||
            fail "$dir has other pieces; give the flags that it was started with, or another folder"
    else
        mkdir -p "$dir"
        [ -z "$(find "$dir" -maxdepth 1 -name '*.csv')" ] || fail "$dir has other files; give a new folder"
        printf '%s\n' "${flags[@]}" >"$dir/flags"
        echo "$pieces" >"$dir/pieces.part"
        mv "$dir/pieces.part" "$dir/pieces"
    fi

    tasks=$(missing_pieces)
    if [ -z "$tasks" ]; then
        echo "all pieces are finished"
    else
        sbatch --job-name=matoms-lengths --nodes=1 --ntasks=1 --output="${dir//%/%%}/%a.log" --array="$tasks" "$@" \
            "$(realpath "$0")" piece "$dir" "$matoms"
    fi
}

# piece MATOMS: computes this task's piece. Its file gets its name only once it is whole. Two jobs may run the same
# piece, so each has a draft of its own.
piece() {
    local matoms=$1 number=$SLURM_ARRAY_TASK_ID from to flags
    local draft=$dir/$number.$SLURM_JOB_ID.part
    [ ! -f "$dir/$number.csv" ] || return 0
    read -r from to < <(sed -n "${number}p" "$dir/pieces")
    mapfile -t flags <"$dir/flags"
    "$matoms" list lengths --from "$from" --to "$to" "${flags[@]}" >"$draft"
    mv "$draft" "$dir/$number.csv"
}

# Prints one row for each set of lengths, with the numbers of its matrices summed over all pieces. The pieces are read
# in order, so the first row of a set has its first matrix.
join_pieces() {
    local tasks
    [ -f "$dir/pieces" ] || fail "nothing was submitted for $dir"
    tasks=$(missing_pieces)
    [ -z "$tasks" ] || fail "these pieces are not finished: $tasks; wait for them, or submit again" 1
    cd "$dir"
    seq --format=%.0f.csv "$(wc -l <pieces)" | xargs cat | awk -F , -v OFS=, '
        $1 == "lengths" { header = $0; next }
        !($1 in matrices) { first[++sets] = $0 }
        (matrices[$1] += $2) >= 2^53 { too_many = 1 }
        END {
            if (too_many) { print "error: awk cannot count so many matrices exactly" > "/dev/stderr"; exit 1 }
            print header
            for (set = 1; set <= sets; set++) { $0 = first[set]; $2 = sprintf("%.0f", matrices[$1]); print }
        }'
}

case ${1:-} in -h | --help) usage && exit ;; esac
[ $# -ge 2 ] || fail "give submit or join, and a folder; see --help"
dir=$(realpath -m "$2")
case $1 in
submit)
    [[ " $* " = *" --pieces "* ]] || fail "give --pieces N; see --help"
    submit "${@:3}"
    ;;
piece) piece "$3" ;;
join) join_pieces ;;
*) fail "unknown command $1; see --help" ;;
esac
