"""Pandera models of every table.

Each column is defined once. The definition supplies its validation, its SQL comment and its entry in the data
dictionary.
"""

from importlib import import_module
from pkgutil import iter_modules

from data_contracts.base import DECLARED, Contract

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

CONTRACTS: dict[str, type[Contract]] = {
    contract.table(): contract for contract in sorted(DECLARED, key=lambda contract: contract.__module__)
}
"""The contracts of all modules in this package, by table name."""

__all__ = ["CONTRACTS", "Contract"]
