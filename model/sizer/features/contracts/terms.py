"""A contract in words, for `sizer check`."""

from sizer.network.feature import stated
from sizer.site.contracts import Contract


def in_words(contract: Contract, *keys: str) -> str:
    """Its type, some of its keys, its term and its money."""
    start = "from_" if contract.from_ else "first_year"
    numbers = stated(contract, *keys, start, "years", "until", "money_year")
    return (
        f"{contract.type}, {numbers}, {'not indexed' if contract.money == 'nominal' else 'indexed'}"
    )
