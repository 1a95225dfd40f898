"""The limit on an instance's size."""

from harm_pipeline.messages.errors import InputError

MAX_AGENTS = 200
MAX_GOODS = 2_000


def check_size(agents: int, goods: int, file: str, line: int | None) -> None:
    """Refuse an instance that is far beyond what the rules can solve."""
    if agents > MAX_AGENTS or goods > MAX_GOODS:
        limit = f"{MAX_AGENTS} agents and {MAX_GOODS:,} goods"
        raise InputError(
            file, line, f"an instance has {agents:,} agents and {goods:,} goods, over the limit of {limit}."
        )
