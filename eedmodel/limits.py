"""How large an input may be. Past a limit it is refused at once, before it can exhaust the memory."""

from eedmodel.errors import InputError

FILE_BYTES = 64_000_000
UNPACKED_BYTES = 256_000_000
CELLS = 5_000_000
NESTING = 20
STATEMENTS = 10_000
ARRAYS = 500
COMPUTED_CELLS = 2_000_000
UNITS = 20_000
NETWORK = 250_000
PERIODS = 100_000
OUTPUTS = 1_500_000
LOSS_TERMS = 50_000_000
VALVE_POINTS_PER_UNIT = 1000
ZONES_PER_UNIT = 100
FUELS_PER_UNIT = 50
POINTS = 1000
CORNERS = 100
COMPARISON_BYTES = 4_000_000
COMPARISON_ROWS = 20_000
COMPARISON_COLUMNS = 2_000
LARGEST_NUMBER = 1e15


def check(count: int, limit: int, what: str, place: str) -> None:
    if count > limit:
        size = f"{limit // 10**6} MB" if "bytes" in what else f"{limit:,}"
        raise InputError(f"{place}: it has too many {what}; the limit is {size}.")
