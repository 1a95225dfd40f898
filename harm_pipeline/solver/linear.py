"""Linear programs that are solved again and again, kept warm inside HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from harm_pipeline.solver.running import SolverError, own_scheduler


class LinearProgram:
    """Maximise ``objective · x`` with ``low ≤ matrix · x ≤ high`` and ``least ≤ x ≤ most``.

    The solver sees each row times its entry in ``row_scales``. Limits and prices are in the caller's own units.
    """

    def __init__(
        self,
        matrix: Any,
        low: Any,
        high: Any,
        least: Any = 0.0,
        most: Any = np.inf,
        objective: Any = 0.0,
        row_scales: Any = 1.0,
    ) -> None:
        self._scales = _filled(row_scales, matrix.shape[0])
        self._highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self._highs.setOptionValue(option, value)
        for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            self._highs.setOptionValue(option, 1e-9)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        rows, nothing = matrix.shape[0], np.zeros(0, dtype=np.int32)
        _check(self._highs.addRows(rows, low * self._scales, high * self._scales, 0, nothing, nothing, np.zeros(0)))
        self.add_columns(matrix, objective, least, most)

    def add_columns(self, matrix: Any, objective: Any, least: Any = 0.0, most: Any = np.inf) -> None:
        """Add variables."""
        columns = sparse.csc_array(matrix, dtype=float)
        count, entries = columns.shape[1], columns.data * self._scales[columns.indices]
        bounds = _filled(objective, count), _filled(least, count), _filled(most, count)
        _check(self._highs.addCols(count, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, entries))

    def set_objective(self, objective: np.ndarray) -> None:
        """Replace the objective."""
        self._highs.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), objective.astype(float))

    def set_row(self, row: int, low: float, high: float = np.inf) -> None:
        """Replace a row's limits."""
        self._highs.changeRowBounds(row, low * self._scales[row], high * self._scales[row])

    def solve(self) -> np.ndarray | None:
        """An optimal vertex, or ``None`` if there is no feasible point."""
        statuses = highspy.HighsModelStatus
        for _ in range(2):
            with own_scheduler():
                self._highs.run()
            status = self._highs.getModelStatus()
            if status == statuses.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if status == statuses.kInfeasible:
                return None
            self._highs.clearSolver()  # A stale basis can stall the simplex method, and a cold start mends that.
        raise SolverError(f"HiGHS failed on a linear program: {self._highs.modelStatusToString(status).lower()}.")

    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the last solution's basic variables, and of the rows that are held at a limit."""
        basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        return np.array([status == basic for status in basis.col_status]), np.array(
            [status != basic for status in basis.row_status]
        )

    def prices(self) -> np.ndarray:
        """The last solution's dual values: what one more unit of each row's limit would add to the objective."""
        return np.array(self._highs.getSolution().row_dual) * self._scales


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a linear program, whose numbers are too far apart.")


def _filled(numbers: Any, count: int) -> np.ndarray:
    return np.broadcast_to(numbers, count).astype(float)
