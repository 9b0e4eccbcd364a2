#!/usr/bin/env bash
# Tests what goes into a journal's paper. Long tables must compile in LaTeX's class amsart with nothing sticking out of
# a page, and a plot must become a PDF of the width that was asked for.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need pdflatex pdfinfo pdftotext rsvg-convert
find_binary

# Typesets piece.tex as the whole text of paper.pdf, and prints how many boxes overflow.
typeset_piece() {
    printf '%s\n' '\documentclass{amsart}\usepackage{longtable,graphicx}\begin{document}\noindent\input{piece}' \
        '\end{document}' >paper.tex
    rm -f paper.aux
    # A longtable finds its widths in the first pass.
    for _ in 1 2; do pdflatex -interaction=nonstopmode -halt-on-error paper >/dev/null || { tail -n 20 paper.log >&2 && return 1; }; done
    grep -c '^Overfull' paper.log || true
}
# fits ARGUMENT...: what matoms prints for these arguments overflows nowhere.
fits() {
    "$MATOMS" "$@" >piece.tex
    [ "$(typeset_piece)" = 0 ] || { echo "matoms $* does not fit:" && grep '^Overfull' paper.log && return 1; }
}

# A plain table of this length does overflow, which shows that the test can fail.
"$MATOMS" list factorizations --to 20 --format latex >piece.tex
[ "$(typeset_piece)" -gt 0 ]
fits list factorizations --to 20 --format longtable
[ "$(pdfinfo paper.pdf | awk '/^Pages/ { print $2 }')" -ge 3 ]
[ "$(pdftotext paper.pdf - | grep -c 'Non-atom')" -ge 3 ]
while read -r -a words; do fits list "${words[@]}" --format longtable; done <<'TABLES'
factorizations --from 99999989 --to 99999989 --max-y 100000000
factorizations --family general --from 997 --to 997 --max-y 999
non-atoms --to 60
atoms --from 1e6 --to 1e6 --max-y 1020000
census --from 999983 --to 999984
census --family general --from 199 --to 199
invariants --to 4000 --max-y 4000 --records ordered
invariants --to 60 --max-y 60 --columns x,y,lengths,catenary_degree
lengths --to 1000 --max-y 1000
invariants --family general --to 20 --max-y 20 --columns z,w,x,y,elasticity,delta_set
heights --family general --to 60
candidates --from 70 --to 90
invariants --to 3
TABLES
fits factor 3791 3931 --latex
printf '%s\n' w,x,y,z 5,7,11,4 11,28,28,11 4,5,5,4 15,17,17,15 '2^200+1,2^200+7,2^200+7,2^200+1' >matrices.csv
fits check --file matrices.csv --explain --latex

RUST_LOG=warn "$MATOMS" run --to 300 >/dev/null
for kind in map bands; do
    "$MATOMS" plot results --kind "$kind" --width 359pt --out figure.svg >/dev/null
    rsvg-convert --format pdf --output figure.pdf figure.svg
    # 359 of TeX's points are 357.7 of a PDF's.
    pdfinfo figure.pdf | grep -Eq 'Page size: +35(7\.[67][0-9]*|8) x'
    echo '\includegraphics{figure}%' >piece.tex
    [ "$(typeset_piece)" = 0 ]
    pdftotext paper.pdf - | grep -q 'minimum entry'
done
