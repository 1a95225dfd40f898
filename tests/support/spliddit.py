"""A made-up Spliddit database in its forms. Every private cell holds the mark SECRET."""

import csv
import sqlite3
from contextlib import closing

SECRET = "Zqx9"
GOODS = "DividingGoodsInstance"
VALUES = {"1": [[600, 400], [250.5, 749.5]], "7": [[1000, 0], [500, 500]]}
OFFICIAL = {"1": (1, 0), "7": None}
_TRICKY = f'O\'Neil {SECRET}); -- (a\\b), "q"\n/* INSERT INTO agents\n\\.\n\t$$ \\'
_KINDS = {
    1: (GOODS, "complete"),
    2: ("SharingRentInstance", "complete"),
    3: (GOODS, "complete"),
    4: (GOODS, "pending"),
    5: (GOODS, "complete"),
    7: (GOODS, "complete"),
}

TABLES = {
    "agents": (
        ["id", "name", "email", "instance_id", "ip", "passcode"],
        [
            [10 * i + a, _TRICKY, f"{SECRET}@example.org", i, None if a else f"ip-{SECRET}", f"pass{SECRET}"]
            for i in _KINDS
            for a in (1, 0)
        ],
    ),
    "instances": (
        ["id", "name", "passcode", "application_id", "status", "type"],
        [
            [i, "demo" if i == 3 else _TRICKY, SECRET, 2 if kind == GOODS else 1, status, kind]
            for i, (kind, status) in _KINDS.items()
        ],
    ),
    "resources": (
        ["id", "name", "description", "instance_id", "rtype", "quantity"],
        [
            [10 * i + g, f"Ring of {SECRET}", None, i, "divisible" if (i, g) == (5, 1) else "indivisible", None]
            for i in _KINDS
            for g in (0, 1)
        ],
    ),
    "valuations": (
        ["id", "agent_id", "resource_id", "instance_id", "value"],
        [
            [100 * i + 2 * a + g, 10 * i + a, 10 * i + g, i, VALUES.get(str(i), VALUES["1"])[a][g]]
            for i in _KINDS
            for a in (0, 1)
            for g in (0, 1)
        ],
    ),
    "assignments": (
        ["id", "agent_id", "resource_id", "instance_id", "ownership"],
        [[1, 11, 10, 1, 1.0], [2, 10, 11, 1, 1.0], [3, 10, 10, 1, 0.0]],
    ),
}


def _literal(cell):
    if isinstance(cell, str):
        return "'" + cell.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"
    return "NULL" if cell is None else str(cell)


def dump_text():
    lines = ["-- MySQL dump 10.13", "/*!40101 SET NAMES utf8 */;"]
    for name, (columns, rows) in {"applications": (["id", "name"], [[2, "Goods; it's here"]]), **TABLES}.items():
        declared = "".join(f"  `{column}` decimal(10,2) DEFAULT NULL COMMENT 'a, b',\n" for column in columns)
        inserted = ",".join(f"({','.join(map(_literal, row))})" for row in rows)
        lines += [f"--\n-- Table `{name}`\n--", f"DROP TABLE IF EXISTS `{name}`;"]
        lines += [f"CREATE TABLE `{name}` (\n{declared}  PRIMARY KEY (`id`),\n  KEY `k` (`id`,`id`)\n) ENGINE=InnoDB;"]
        lines += [f"LOCK TABLES `{name}` WRITE;", f"INSERT INTO `{name}` VALUES {inserted};", "UNLOCK TABLES;"]
    return "\n".join([*lines, "-- Dump completed\n"])


def write_dump(folder):
    (folder / "spliddit.sql").write_text(dump_text())
    return folder / "spliddit.sql"


def write_sqlite(folder):
    with closing(sqlite3.connect(folder / "spliddit.db")) as database, database:
        for name, (columns, rows) in TABLES.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(columns)})")
            database.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(columns))})", rows)
    return folder / "spliddit.db"


def write_csv(folder):
    (folder / "export").mkdir()
    for name, (columns, rows) in TABLES.items():
        with (folder / "export" / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([columns, *rows])
    return folder / "export"


def postgres_script():
    """Makes the database, with a function and a view as a dump may hold them."""

    def literal(cell):
        return "'" + cell.replace("'", "''") + "'" if isinstance(cell, str) else "NULL" if cell is None else str(cell)

    lines = ["CREATE FUNCTION half(x int) RETURNS text AS $f$ BEGIN RETURN 'it''s; $$'; END $f$ LANGUAGE plpgsql;"]
    for name, (columns, rows) in TABLES.items():
        kinds = (
            "serial PRIMARY KEY"
            if column == "id"
            else "int"
            if column.endswith("_id")
            else "float8"
            if column in ("value", "ownership")
            else "varchar(255) DEFAULT 'a, (b'"
            for column in columns
        )
        declared = ", ".join(f"{column} {kind}" for column, kind in zip(columns, kinds, strict=True))
        inserted = ",".join(f"({','.join(map(literal, row))})" for row in rows)
        lines += [f"CREATE TABLE {name} ({declared}, key text);", f"INSERT INTO {name} VALUES {inserted};"]
    return "\n".join([*lines, "CREATE VIEW named AS SELECT name FROM agents;"])
