"""Linear programs that are solved again and again, kept warm inside HiGHS."""

import highspy
import numpy as np
from scipy import sparse

from harm_pipeline.solver.running import SolverError, own_scheduler

Numbers = float | np.ndarray
"""One number for all rows or columns, or one for each."""
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_ATTEMPTS = 2
"""A stale basis can stall the simplex method, and a cold start mends that."""


class LinearProgram:
    """Maximise ``objective · x`` with ``low ≤ matrix · x ≤ high`` and ``least ≤ x ≤ most``.

    The solver sees each row times its entry in ``row_scales``. Limits and prices are in the caller's own units.
    """

    def __init__(
        self,
        matrix: sparse.sparray | np.ndarray,
        low: Numbers,
        high: Numbers,
        least: Numbers = 0.0,
        most: Numbers = np.inf,
        objective: Numbers = 0.0,
        row_scales: Numbers = 1.0,
    ) -> None:
        self._scales = np.full(matrix.shape[0], row_scales, dtype=float)
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        rows = matrix.shape[0]
        nothing = np.zeros(0, dtype=np.int32)
        _check(self._highs.addRows(rows, low * self._scales, high * self._scales, 0, nothing, nothing, np.zeros(0)))
        self.add_columns(matrix, objective, least, most)

    def add_columns(
        self, matrix: sparse.sparray | np.ndarray, objective: Numbers, least: Numbers = 0.0, most: Numbers = np.inf
    ) -> None:
        """Add variables."""
        starts, rows, entries = _by_column(matrix)
        count = matrix.shape[1]
        objective, least, most = (np.full(count, numbers, dtype=float) for numbers in (objective, least, most))
        _check(
            self._highs.addCols(count, objective, least, most, len(rows), starts, rows, entries * self._scales[rows])
        )

    def set_objective(self, objective: np.ndarray) -> None:
        """Replace the objective."""
        self._highs.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), objective.astype(float))

    def set_row(self, row: int, low: float, high: float = np.inf) -> None:
        """Replace a row's limits."""
        self._highs.changeRowBounds(row, low * self._scales[row], high * self._scales[row])

    def solve(self) -> np.ndarray | None:
        """An optimal vertex, or ``None`` if there is no feasible point."""
        statuses = highspy.HighsModelStatus
        for _ in range(_ATTEMPTS):
            with own_scheduler():
                self._highs.run()
            status = self._highs.getModelStatus()
            if status == statuses.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if status == statuses.kInfeasible:
                return None
            self._highs.clearSolver()
        raise SolverError(f"HiGHS failed on a linear program: {self._highs.modelStatusToString(status).lower()}.")

    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the last solution's basic variables, and of the rows that are held at a limit."""
        basis = self._highs.getBasis()
        basic = highspy.HighsBasisStatus.kBasic
        is_basic = np.array([status == basic for status in basis.col_status])
        is_tight = np.array([status != basic for status in basis.row_status])
        return is_basic, is_tight

    def prices(self) -> np.ndarray:
        """The last solution's dual values: what one more unit of each row's limit would add to the objective."""
        return np.array(self._highs.getSolution().row_dual) * self._scales


def _by_column(matrix: sparse.sparray | np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each column's entries start, their rows and their values. SciPy would take longer than a small solve."""
    if isinstance(matrix, np.ndarray):
        columns, rows = np.nonzero(matrix.T)
        return np.searchsorted(columns, np.arange(matrix.shape[1])), rows, matrix[rows, columns].astype(float)
    compressed = sparse.csc_array(matrix, dtype=float)
    return compressed.indptr[:-1], compressed.indices, compressed.data


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a linear program, whose numbers are too far apart.")
