"""Working space for the node in hand."""

from typing import NamedTuple

import numpy as np

from baselines.multi_price.market import PIECE_FIELDS, Market
from eedmodel.algebra.forms import Floats, Integers

# A column is one point of one item: its coordinates, its value, and then what it adds to each row.
FIRST, SECOND, VALUE, ROWS = range(4)
# Work.vectors, each over the rows.
SIDE, PRICES, BEST_PRICES, RADIUS, RESIDUAL, WEIGHT, ENTERING, STEP, BASIC_COST = range(9)


class Work(NamedTuple):
    node: Floats  # [vector, coordinate]; the centre is followed by the prices
    numbers: Floats
    pieces: Floats  # those that the node leaves, cut to it
    piece_range: Integers
    like: Integers  # an earlier twin with the same range in this node, or −1
    minima: Floats  # [piece]
    edges: Floats  # [edge]: its start and its step; together they hold the boundary of each region within the node
    edge_range: Integers
    edge_box: Floats  # [chp]: the box for which its edges were cut
    slope: Floats  # [coordinate, row]
    bend: Floats
    vectors: Floats
    trial: Floats  # [item]: its best column at the last prices
    columns: Floats  # [item, slot]
    counts: Integers  # of each item's slots in use
    key: Integers  # the slot that has the weight that an item's basic columns leave
    basis: Integers  # [row]: an item and a slot; or −1, and 2 · row for a shortfall and 2 · row + 1 for a surplus
    matrix: Floats  # [row, 2 · rows]: the basis, and then its inverse
    points: Floats  # [2, coordinate]: the relaxation's mean, and a dispatch made from it
    values: Floats  # [item], in that dispatch
    column: Floats
    saved: Floats  # [coordinate]


def make_work(market: Market) -> Work:
    singles, count, rows = len(market.piece_range), len(market.chp_cost), len(market.is_equality)
    items, width = singles + count, singles + 2 * count
    pieces = int(np.diff(market.piece_range).sum())
    edge_starts = market.side_starts[market.piece_starts] + 4 * market.piece_starts
    return Work(
        node=np.zeros((3, width + rows)),
        numbers=np.zeros(3),
        pieces=np.empty((pieces, PIECE_FIELDS)),
        piece_range=np.zeros((singles, 2), np.int64),
        like=np.zeros(singles, np.int64),
        minima=np.empty(pieces),
        edges=np.empty((edge_starts[-1], 4)),
        edge_range=np.column_stack([edge_starts[:-1]] * 2),
        edge_box=np.full((count, 4), np.nan),
        slope=np.zeros((width, rows)),
        bend=np.zeros((width, rows)),
        vectors=np.zeros((9, rows)),
        trial=np.zeros((items, ROWS + rows)),
        columns=np.zeros((items, rows + 6, ROWS + rows)),
        counts=np.zeros(items, np.int64),
        key=np.zeros(items, np.int64),
        basis=np.zeros((rows, 2), np.int64),
        matrix=np.zeros((rows, 2 * rows)),
        points=np.zeros((2, width)),
        values=np.zeros(items),
        column=np.zeros(ROWS + rows),
        saved=np.zeros(width),
    )
