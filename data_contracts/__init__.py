"""Pandera models of every table. One definition of a column gives its check, its comment and its line in the docs."""

from importlib import import_module
from pkgutil import iter_modules

from data_contracts.base import Contract

CONTRACTS: dict[str, type[Contract]] = {
    contract.table(): contract
    for module in iter_modules(__path__)
    for contract in getattr(import_module(f"{__name__}.{module.name}"), "CONTRACTS", ())
}
"""The tables that the modules of this package list."""

__all__ = ["CONTRACTS", "Contract"]
