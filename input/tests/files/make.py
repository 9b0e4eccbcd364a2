"""Makes the files beside it. It needs pandas, Polars, pyarrow, openpyxl and XlsxWriter; the tests do not."""

import datetime
import os
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

os.chdir(os.path.dirname(os.path.abspath(__file__)))

# The table that the tests expect from every format, and one with a null and a column of times.
frame = pd.DataFrame({"note": ["a", None, "c"], "y": [5, 7, 2**64 - 1], "x": [4.0, 5.0, 12.0]}, index=[7, 3, 9])
frame.to_parquet("snappy.parquet", row_group_size=2)
frame.to_parquet("zstd.parquet", compression="zstd")
pd.DataFrame(
    {"x": [4, 5], "y": pd.array([5, None], dtype="Int64"), "day": pd.to_datetime(["2026-01-02"] * 2)}
).to_parquet("gaps.parquet", compression="gzip")

# A cover sheet, the same table, and a sheet for each kind of value that must be refused.
book = openpyxl.Workbook()
book.active.title = "Cover"
book.active.append(["Some non-atoms"])
for name, rows in {
    "Data": [
        ["A title"],
        [],
        [None, "x", "y", "note"],
        [None, 4, 5, 'two\nlines, "quoted"'],
        [None, 5.0, "2^3-1"],
        [None, 12, str(2**64 - 1)],
    ],
    "Rounded": [["x", "y"], [4, 10**15 + 1]],
    "Date": [["x", "y"], [4, datetime.date(2026, 5, 4)]],
    "Formula": [["x", "y"], ["=2+2", "=2+3"]],
}.items():
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
book.save("sheets.xlsx")

# pandas and Polars write workbooks with XlsxWriter. It computes no formula, and stores 0 for each.
with xlsxwriter.Workbook("uncomputed.xlsx") as book:
    sheet = book.add_worksheet()
    for index, row in enumerate([["x", "y"], [4, "=A2+1"]]):
        sheet.write_row(index, 0, row)

# The first sheet has a faulty table, and the later ones, hidden or not, have good tables.
book = openpyxl.Workbook()
for row in [["x", "y"], [4, -5]]:
    book.active.append(row)
for name, state in [("Old", "hidden"), ("Other", "visible")]:
    book.create_sheet(name).sheet_state = state
    book[name].append([7, 9])
book.save("hidden.xlsx")

# The same table with a column of decimals, and a page with a checksum whose value is easy to find.
decimals = pa.array([Decimal(5), Decimal(7), Decimal(2**64 - 1)], pa.decimal128(20, 0))
pq.write_table(pa.table({"x": [4, 5, 12], "y": decimals}), "decimal.parquet")
pq.write_table(
    pa.table({"x": [14], "y": [0x1919]}),
    "checksum.parquet",
    compression="none",
    use_dictionary=False,
    write_statistics=False,
    write_page_checksum=True,
)

# Values of more than 64 bits.
long = {"x": pa.array([Decimal(10**70)], pa.decimal256(76, 0)), "y": ["7" * 5000]}
pq.write_table(pa.table(long), "long.parquet", compression="zstd", write_statistics=False)
book = openpyxl.Workbook()
book.active.append(["x", "y"])
book.active.append([str(10**70), "7" * 5000])
book.save("long.xlsx")

# The 128-bit integers of Polars, and 16 bytes from another program that are no integer.
pl.DataFrame({"x": [2**70 + 1, 2**127 - 1], "y": pl.Series([3, 2**100], dtype=pl.UInt128)}).write_parquet(
    "int128.parquet"
)
pl.DataFrame({"x": pl.Series([-3], dtype=pl.Int128), "y": [5]}).write_parquet("negative.parquet")
pq.write_table(pa.table({"x": pa.array([bytes(15) + b"4"], pa.binary(16)), "y": [5]}), "bytes.parquet")

# A row of totals, whose label is in the index.
frame = pd.DataFrame({"note": ["first", "second"], "x": [4, 5], "y": [5, 7]}, index=["a", "b"])
frame.loc["Total"] = ["", 9, 12]
frame.to_parquet("total.parquet")

# Small files in which all rows share one long text.
small = {"compression": "zstd", "write_statistics": False, "store_schema": False}
for name, length in [("repeated", 900_000), ("padded", 1000)]:
    texts = pa.DictionaryArray.from_arrays([0] * 100_000, ["5".zfill(length)])
    pq.write_table(pa.table({"x": [4] * 100_000, "y": texts}), f"{name}.parquet", **small)

# Texts in the delta encodings, for the test that flips every bit of a file.
pq.write_table(
    pa.table({"x": ["4", "5", "12"], "y": ["5", "7", "37"]}),
    "delta.parquet",
    **{**small, "compression": "none"},
    use_dictionary=False,
    column_encoding={"x": "DELTA_BYTE_ARRAY", "y": "DELTA_LENGTH_BYTE_ARRAY"},
)
