"""Every way to find row minima gives the first least entry of each row."""

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pardp.phases import tall_pieces
from pardp.phases.dense import dense_minima
from pardp.phases.row_minima import row_minima, uneven_row_minima
from pardp.runtime.scheduler import Scheduler

seeds = st.integers(0, 2**32)


class StoredMatrix:
    """A matrix whose entries are `cells[column, row]`, and whose rows may use all the columns."""

    def __init__(self, cells):
        self.cells = cells
        self.values = np.full(cells.shape[1], -1)
        self.best = np.full(cells.shape[1], -1)

    def entries(self, columns, rows):
        return self.cells[columns, rows]

    def window(self, rows, low, high):
        return low, high

    def store(self, rows, values, columns):
        self.values[rows], self.best[rows] = values, columns

    def is_solved(self):
        return np.array_equal(self.best, self.cells.argmin(0)) and np.array_equal(self.values, self.cells.min(0))


def monotone_matrix(seed, columns, rows):
    return StoredMatrix(oracles.monge_matrix(np.random.default_rng(seed), columns + rows)[:columns, -rows:])


@given(seed=seeds, columns=st.integers(1, 40), rows=st.integers(1, 60))
def test_one_piece(tiny, seed, columns, rows):
    matrix = monotone_matrix(seed, columns, rows)
    row_minima(Scheduler(), matrix, *np.array([[0], [rows], [0], [columns - 1]]))
    assert matrix.is_solved()


@pytest.mark.parametrize("solve", [row_minima, uneven_row_minima])
@given(seed=seeds, cuts=st.sets(st.integers(1, 59), max_size=5))
def test_several_pieces(tiny, solve, seed, cuts):
    matrix = monotone_matrix(seed, 30, 60)
    edges, best = np.array([0, *sorted(cuts), 60]), matrix.cells.argmin(0)
    solve(Scheduler(), matrix, edges[:-1], edges[1:], best[edges[:-1]], best[edges[1:] - 1])
    assert matrix.is_solved()


@given(seed=seeds)
def test_a_tall_piece_is_exact_however_its_guesses_miss(tiny, seed):
    matrix, rng = monotone_matrix(seed, 40, 60), np.random.default_rng(seed)

    def random_guess(scheduler, staircase, spacing):
        return np.sort(rng.integers(staircase.first, staircase.last + 1))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tall_pieces, "guess", random_guess)
        tall_pieces.solve(Scheduler(), matrix, range(60), 0, 39)
    assert matrix.is_solved()


@given(seed=seeds)
def test_dense_minima_evaluate_each_entry_once(tiny, seed):
    rng = np.random.default_rng(seed)
    cells = rng.integers(0, 5, (50, 40))
    low, high = np.sort(rng.integers(0, 20, 40)), np.sort(rng.integers(19, 50, 40))
    scheduler = Scheduler()
    values, best = dense_minima(scheduler, lambda columns, rows: cells[columns, rows], np.arange(40), low, high)
    assert best.tolist() == [low[row] + cells[low[row] : high[row] + 1, row].argmin() for row in range(40)]
    assert np.array_equal(values, cells[best, np.arange(40)]) and scheduler.work == (high - low + 1).sum()
