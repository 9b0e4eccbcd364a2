#!/usr/bin/env bash
# The DuckDB, Polars and pyarrow examples of docs/format.md run, and print what the page says.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need python3
python3 -c 'import duckdb, polars, pyarrow' 2>/dev/null || skip "Python lacks duckdb, polars or pyarrow"
find_binary

# example LANGUAGE: prints the code blocks of that language. In them, a comment "gives ..." promises an output.
example() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$root/docs/format.md"; }
RUST_LOG=warn "$MATOMS" run --to 4000 >/dev/null
{
    example sql | python3 -c 'import duckdb, sys
for query in sys.stdin.read().split(";")[:-1]:
    print(*duckdb.sql(query).fetchall()[0], sep=", ")'
    example python | python3
} >printed
{ example sql && example python; } | sed -n 's/.*\(--\|#\) gives //p' >promised
[ -s promised ] && diff promised printed

# Format 2: the readers get the rows that `list` prints, and every column's statistics are its true ends.
RUST_LOG=warn "$MATOMS" run --family general --to 50 --out all >/dev/null
for table in factorizations census; do "$MATOMS" list "$table" --family general --to 50 >"$table.csv"; done
python3 - <<'PYTHON'
import glob
import duckdb, polars, pyarrow.compute, pyarrow.parquet

for table in ["factorizations", "census"]:
    files = f"all/{table}/*.parquet"
    listed = [tuple(int(value, 0) for value in line.split(",")) for line in list(open(f"{table}.csv"))[1:]]
    assert polars.read_parquet(files).rows() == duckdb.sql(f"from '{files}'").fetchall() == listed
    for file in map(pyarrow.parquet.ParquetFile, glob.glob(files)):
        for group in range(file.num_row_groups):
            for index, column in enumerate(file.read_row_group(group).columns):
                stated = file.metadata.row_group(group).column(index).statistics
                assert {"min": stated.min, "max": stated.max} == pyarrow.compute.min_max(column).as_py()
PYTHON
