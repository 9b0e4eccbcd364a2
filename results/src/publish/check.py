"""Check a results folder without matoms: python check.py results. It needs pyarrow.

Rows that multiply out, are canonical and rise strictly are distinct factorizations. If they are as many
as count() finds without a search, they are all. A folder without these rows is only counted.
"""

import hashlib
import json
import sys
from collections.abc import Iterator
from itertools import combinations, groupby
from math import gcd, isqrt, prod
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"WRONG: it is not so that {claim}")


def primes(n: int) -> list[int]:
    found, p = [], 2
    while p * p <= n:
        if n % p == 0:
            found.append(p)
            while n % p == 0:
                n //= p
        p += 1
    return found + [n] * (n > 1)


def moebius(n: int) -> list[tuple[int, int]]:
    """The squarefree divisors of n, each with its sign."""
    own = primes(n)
    return [(prod(some), (-1) ** k) for k in range(len(own) + 1) for some in combinations(own, k)]


def count(x: int) -> int:
    """The factorizations [a,b]·[c,d] of x, with a < b and c > d, each taken in the order that has b ≤ c.

    The product is coprime exactly if b − a and b + a are coprime to x, and c to d. For b < c, the d
    with ac + bd = x lie in one class modulo a, and Möbius inversion leaves those that are coprime to c.
    """
    divisors, total = moebius(x), 0
    for a in range(1, isqrt(x)):
        for b in range(a + 1, (x - 1) // (a + 1) + 1):
            if gcd(a, b) == 1 and gcd(b * b - a * a, x) == 1:
                most, inverse = min((x - 1) // b - a, (x - 1) // (a + b)), pow(b, -1, a)
                total += sum(sign * ((most // g + -(x // g) * inverse % a) // a) for g, sign in divisors)
    for s in range(2, isqrt(2 * x) + 1):  # b = c, so that x = b·s with s = a + d and a ≤ d
        b = x // s
        total += sum(b * s == x and s - a < b and gcd((b - a) * (b - s + a), x) == 1 for a in range(1, s // 2 + 1))
    return total


def floor_sum(n: int, m: int, a: int, b: int) -> int:
    """The sum of (a·i + b) // m over 0 ≤ i < n."""
    if n <= 0:
        return 0
    top = a % m * n + b % m
    return a // m * n * (n - 1) // 2 + b // m * n + floor_sum(top // m, a % m, m, top % m)


def count_up_to(limit: int) -> int:
    """The sum of count(x) up to the limit, far faster; the manual of matoms proves it under "Counting".

    With s, u = b ± a and t, v = c ± d, it counts the ordered pairs with st − uv ≤ 2·limit, prime by prime.
    """
    pairs = sum(gcd(a, b) == 1 for a in range(1, isqrt(limit) + 1) for b in range(a + 1, limit // (2 * a) + 1, 2))
    for g in range(1, limit // 4 + 1, 2):
        n, of_g = limit // g, primes(g)
        lefts = ((a, u) for a in range(1, isqrt(n) + 1) for u in range(1, (n - 2 * a * a) // (a + 1) + 1))
        for a, u in lefts if all(g % p**3 for p in of_g) else ():
            s, last = 2 * a + u, (n - u) // a
            # A term is a weight, then the first t and its step, then the first v and its step.
            terms = [(1, 1, 2, 1, 2), (1, 2, 4, 4, 4), (1, 4, 4, 2, 4)][: 3 if u % 2 else a % 2]
            for p in {*of_g, *primes(s), *primes(u)} - {2}:
                of_s, of_u = int(s % p == 0), int(u % p == 0)
                any_, of_t, of_v = (1, -of_u, -of_s) if g % p else (of_s + of_u - 2, 1, 1) if g % p**2 else (-1, 0, 0)
                ways = [(k, i, j) for k, i, j in [(any_, 1, 1), (of_t, p, 1), (of_v, 1, p)] if k]
                terms = [(w * k, t * i, dt * i, v * j, dv * j) for w, t, dt, v, dv in terms for k, i, j in ways]
                terms = [term for term in terms if term[1] <= last and term[3] < last]
            for w, t, dt, v, dv in terms:
                for least in (s, s + 1):  # so t > s counts twice, and t = s once
                    first, cut = (low + (t - low) % dt for low in (least, max(least, 2 * n // s + 1)))
                    pairs += w * floor_sum((last - first) // dt + 1, dv, dt, first - 1 + dv - v)
                    pairs -= w * floor_sum((last - cut) // dt + 1, u * dv, s * dt, s * cut - 2 * n - 1 + u * (dv - v))
    return pairs // 2


def rows_by_x(path: Path, columns: str) -> Iterator[tuple[int, Any]]:
    for batch in pq.ParquetFile(path).iter_batches(batch_size=1 << 18):
        require(
            batch.schema.names == list(columns) and set(batch.schema.types) == {pa.int64()}, f"{path} is of its level"
        )
        runs, start = pc.run_end_encode(batch["x"]), 0
        for x, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
            yield x, batch.slice(start, end - start)
            start = end


def recount(x: int, batches: Iterator[tuple[int, Any]]) -> dict[str, int]:
    """Check all rows of one x, and return its census."""
    rows = pa.Table.from_batches(batch for _, batch in batches)
    y, add, times = rows["y"], pc.add_checked, pc.multiply_checked
    tests = [pc.greater(y, x)] + [pc.not_equal(times(pc.divide(y, p), p), y) for p in primes(x)]
    rises, census = pc.less(y[:-1], y[1:]), {}
    if "a" in rows.column_names:
        a, b, c, d = (rows[name] for name in "abcd")
        tests += [pc.equal(add(times(a, c), times(b, d)), x), pc.equal(add(times(a, d), times(b, c)), y)]
        key = add(times(a, x), b)
        tests += [pc.less(0, a), pc.less(a, b), pc.less(0, d), pc.less(d, c), pc.less_equal(key, add(times(d, x), c))]
        rises = pc.or_(rises, pc.and_(pc.equal(y[:-1], y[1:]), pc.less(key[:-1], key[1:])))
        census["factorizations"] = len(rows)
    is_right = all(pc.all(test, skip_nulls=False, min_count=0).as_py() for test in [*tests, rises])
    require(is_right, f"the rows of x = {x} are right and in order")
    ys = pc.unique(y).cast(pa.uint64())
    return census | {"non_atoms": len(ys), "largest_y": ys[-1].as_py(), "residue": pc.sum(pc.multiply(ys, ys)).as_py()}


def check(folder: Path) -> str:
    manifest = json.loads((folder / "manifest.json").read_bytes())
    print("manifest.json has the SHA-256", hashlib.sha256((folder / "manifest.json").read_bytes()).hexdigest())
    files, level = [file for part in manifest["parts"] for file in part["files"]], manifest["level"]
    require({folder / file["path"] for file in files} == set(folder.glob("*/*.parquet")), "the files are those listed")
    for file in files:
        require(hashlib.sha256((folder / file["path"]).read_bytes()).hexdigest() == file["sha256"], f"{file} is whole")
    census = [row for part in manifest["parts"] for row in pq.read_table(folder / part["files"][0]["path"]).to_pylist()]
    totals = {name: sum(row[name] for row in census) for name in ("factorizations", "non_atoms", "atoms")}
    residue = f"{sum(row['residue'] for row in census) % 2**64:#018x}"
    require({**totals, "residue": residue} == manifest["totals"], "the totals are those of the census")
    require(manifest["complete_to"] == manifest["range"]["to"], "the run is finished")
    if manifest.get("family") == "general":
        return f"The hashes and the totals are right: {totals}. This family has no count, so nothing more is checked."

    first, last = manifest["range"]["from"], manifest["range"]["to"]
    require([row["x"] for row in census] == list(range(first, last + 1)), "the census covers the range")
    paths = [folder / part["files"][1]["path"] for part in manifest["parts"] if level != "counts"]
    columns = "xyabcd" if level == "factorizations" else "xy"
    runs = groupby((run for path in paths for run in rows_by_x(path, columns)), key=lambda run: run[0])
    found = [(x, recount(x, batches)) for x, batches in runs]
    inhabited = [row["x"] for row in census if row["factorizations"] or row["non_atoms"]]
    require(level == "counts" or [x for x, _ in found] == inhabited, "the rows have the x of the census")
    for x, own in found:
        require(own.items() <= census[x - first].items(), f"the census of x = {x} is that of its rows")
    for row in census:
        x = row["x"]
        coprime = sum(sign * (max(x, 1 + x * x // 4) // g - x // g) for g, sign in moebius(x))
        require(row["atoms"] + row["non_atoms"] == coprime, f"the atoms of x = {x} are all the rest")

    is_short = last - first < 500
    actual = sum(map(count, range(first, last + 1))) if is_short else count_up_to(last) - count_up_to(first - 1)
    require(totals["factorizations"] == actual, f"the folder has all {actual} factorizations")
    return f"{'Proved' if level == 'factorizations' else 'Counted'}: x = {first}..{last} has {totals}."


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "manifest.json").is_file():
        sys.exit("usage: python check.py FOLDER, where FOLDER has a manifest.json")
    print(check(Path(sys.argv[1])))
