"""Goods as an allocation problem: a bundle has any size, and a good has at most one holder."""

import numpy as np

from harm_pipeline.allocation.listing import Listing, listed
from harm_pipeline.allocation.market import ANY_SIZE, Market, market_of


def market_of_goods(units: np.ndarray) -> Market:
    """From whole values of agents × goods."""
    return market_of(units, sizes=ANY_SIZE, least=0, most=1)


def listing_of_goods(units: np.ndarray) -> Listing:
    """The market of a table of agents × goods, as a list of pairs."""
    return listed(market_of_goods(units))


def owners_in(alternative: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Each good's holder in a mask of agents × goods. A good that the mask does not need stays with its ``owner``."""
    return np.where(alternative.any(axis=0), alternative.argmax(axis=0), owner)
