"""python benchmarks/findings.py HOME: the figures of docs/findings.md that a home has, by the queries in findings.sql."""

import sys
from pathlib import Path

import duckdb

_, *queries = Path(__file__).with_suffix(".sql").read_text().split("\n\n")
with duckdb.connect(Path(sys.argv[1], "harm.duckdb"), read_only=True) as connection:
    for query in queries:
        result = connection.sql(query)
        print(query.splitlines()[0], ", ".join(result.columns), sep="\n")
        for row in result.fetchall():
            print(*(round(cell, 4) if isinstance(cell, float) else cell for cell in row), sep=", ")
