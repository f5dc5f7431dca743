"""Finding the entries of a pack that git did not compress.

Git completes a thin pack with copies of the bases, at core.looseCompression, and `git gc` keeps
such an entry as it is.
"""

import numpy as np

from gitdelta._pack.format import OFS_DELTA, estimate_compressed
from gitdelta._pack.mapping import release
from gitdelta._pack.table import PackTable, each

# A smaller entry grows at any level, by its frame.
_SMALLEST = 64


def excess_by_row(table: PackTable) -> dict[int, int]:
    """About how many bytes compressing each such entry would save."""
    pack, excess = table.pack, {}
    has_grown = (table.ends - table.starts > table.sizes) & (table.sizes >= _SMALLEST)
    rows = np.flatnonzero(has_grown & (table.kinds < OFS_DELTA))
    for row, start, end in each(rows, table.starts[rows], table.ends[rows]):
        if pack.is_hasty(start):
            excess[row] = end - start - estimate_compressed(memoryview(pack.data)[start:end])
            release(pack.data, start, end)
    return {row: size for row, size in excess.items() if size > 0}
