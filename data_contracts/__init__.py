"""Pandera models of every table. One definition of a column gives its check, its comment and its line in the docs."""

from data_contracts import budgeting, goods, review, shared
from data_contracts.base import Contract

CONTRACTS: dict[str, type[Contract]] = {
    contract.table(): contract for module in (budgeting, goods, review, shared) for contract in module.CONTRACTS
}

__all__ = ["CONTRACTS", "Contract"]
