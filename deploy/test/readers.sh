#!/usr/bin/env bash
# The DuckDB, Polars and pyarrow examples of docs/format.md run, and print what the page says.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need python3
python3 -c 'import duckdb, polars, pyarrow' 2>/dev/null || skip "Python lacks duckdb, polars or pyarrow"
find_binary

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
