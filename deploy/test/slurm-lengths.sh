# shellcheck shell=bash
# The Slurm array of docs/pieces.md, with a smaller range. slurm.sh sources this once its cluster is up.
# shellcheck disable=SC2154,SC2317,SC2329 # lib.sh sets root and scratch, and its functions call those here.

echo "The lengths as an array, of which one task is lost:"
(
    mkdir "$scratch/my array" && cd "$scratch/my array" || exit
    mkdir bin
    ln -s "$MATOMS" bin/matoms
    ln -s "$root/deploy" deploy
    PATH=$PWD/bin:$PATH
    # page_command submit | join: prints the page's command, with a smaller range and four pieces.
    page_command() { grep "^deploy/slurm/lengths.sh $1 " "$root/docs/pieces.md" | sed 's/1e6/900/g; s/--pieces 1000/--pieces 4/'; }
    # refuses COMMAND PATTERN: the command fails, with this in its error.
    refuses() { ! bash -c "$1" 2>refusal && grep "$2" refusal; }
    all_have_ended() { [ -z "$(squeue --noheader --name=matoms-lengths)" ]; }
    # The inodes and times of the finished pieces, which change if one is written anew.
    file_identities() { stat --format='%i %y' lengths/[134].csv lengths/[134].log; }

    job=$(bash -c "$(page_command submit) --parsable --hold")
    scancel "${job}_2"
    scontrol release "${job}_[1,3-4]"
    await "the other three have ended" all_have_ended
    expect "nothing is joined without it" refuses "$(page_command join)" 'not finished: 2;'
    expect "another question is refused" refuses "$(page_command submit | sed 's/--max-y 900/--max-y 901/')" 'other pieces'
    before=$(file_identities)
    bash -c "$(page_command submit)" >/dev/null
    await "the lost one has run" all_have_ended
    expect "the others were kept" test "$(file_identities)" = "$before"
    bash -c "$(page_command join)"
    expect "the pieces join to the table of one process" cmp lengths.csv <(matoms list lengths --to 900 --max-y 900)
)
