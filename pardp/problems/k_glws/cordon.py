"""The paper's k-GLWS: a layer depends on the one before alone, so each is one frontier."""

from collections.abc import Iterator

import numpy as np

from pardp._rounds import Run
from pardp.phases.row_minima import row_minima
from pardp.problems.k_glws.layers import Layer


def rounds(run: Run, layers: Iterator[Layer]) -> Iterator[int]:
    for layer in layers:
        row_minima(run, layer, *np.array([[layer.start], [layer.stop], [layer.low], [layer.high]]))
        yield layer.stop - layer.start
