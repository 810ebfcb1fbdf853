"""The match masks from which the automatic method of `lcs` computes the rows of its table.

The table has a row for each item of one sequence, and a column for each item of the other. Here an item is a small
integer that stands for one of the user's elements. The *match mask* of a row is a Python integer with one bit for each
column, which is set where the column's item equals the row's item.

`bits.py` and `tiles.py` also hold each row of the table as one integer. They compute it from the row before and the
match mask, by a few integer operations that handle all the columns at once. Each calls `match_masks` for a group of
rows and a range of columns, just before it fills that part of the table.
"""

import numpy as np

from pardp._types import Array, arange


def match_masks(row_items: Array, column_items: Array, scratch: Array) -> list[int]:
    """Return for each row an integer whose bit j is set if the row's item equals that of column j.

    Rows with the same item share one integer. `scratch` has an entry for every possible item, and holds zeros before
    and after the call. It stands in for a dictionary, so that the time does not depend on the size of the alphabet.
    """
    # Find the columns whose item occurs in some row.
    scratch[row_items] = 1
    columns = scratch.take(column_items).nonzero()[0]
    scratch[row_items] = 0
    items = column_items.take(columns)

    # Find the distinct items without sorting. Each column writes its index to its item's entry, and one write survives
    # for each item. So the columns that read their own index back hold each item once. Number those items from 1.
    scratch[items] = columns
    distinct = items.compress(scratch.take(items) == columns)
    scratch[distinct] = arange(1, len(distinct) + 1)
    mask_of_row, mask_of_column = scratch.take(row_items), scratch.take(items)
    scratch[distinct] = 0

    # Lay the masks out as bytes, end to end. Mask 0 stays empty, for the rows that match nothing.
    mask_bytes = len(column_items) // 8 + 1
    table = np.zeros((len(distinct) + 1) * mask_bytes, np.uint8)
    np.add.at(table, mask_of_column * mask_bytes + (columns >> 3), (1 << (columns & 7)).astype(np.uint8))
    data, from_bytes = table.tobytes(), int.from_bytes
    masks = [from_bytes(data[start : start + mask_bytes], "little") for start in range(0, len(data), mask_bytes)]
    return list(map(masks.__getitem__, mask_of_row.tolist()))
