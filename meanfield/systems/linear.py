"""Linear algebra on Jacobians, whether they are dense, sparse or matrix-free."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import ConvergenceError

#: Up to this many unknowns a Jacobian is held and factorised as a dense matrix.
DENSE = 400
#: An operator this small is cheaper to write out than to iterate on.
FEW = 60
#: An entry of a Jacobian this small beside the largest is rounding, and no link.
_NO_LINK = 1e-12
_STEP = 6e-6  # the cube root of the machine's precision, which is best for central differences
#: The vectors that Arnoldi's method keeps for one eigenvalue, and for several.
_ARNOLDI_VECTORS = 14
_MOST_ARNOLDI_VECTORS = 40
#: Its relative residuals. A rough eigenvalue is refined until its residual is this share of its distance from
#: instability.
_ROUGH = 2e-3
_PRECISE = 1e-10
_BESIDE_MARGIN = 0.05
#: Above this many unknowns, the few eigenvalues that decide a dense matrix's stability come faster than all.
#: They are sought with so many steps in time for each product, and so many restarts.
_ALL_EIGENVALUES = 400
_DECIDING = 8
_TRAPEZOIDAL_STEPS = 8
_ARNOLDI_RESTARTS = 20
#: Davidson's method keeps so many vectors. It takes some turns in any case, in which an unstable direction
#: can come to light. Near a bifurcation it is content with this residual, beside the fastest rate it has met.
_DAVIDSON_VECTORS = 32
_LEAST_DAVIDSON_TURNS = 12
_DAVIDSON_TURNS = 150
_DAVIDSON_FLOOR = 1e-6
#: GMRES keeps so many vectors, starts again so often, and if it then fails may still leave this residual.
_KRYLOV_VECTORS = 100
_RESTARTS = 9
_USABLE_RESIDUAL = 1e-3

Product = Callable[[np.ndarray], np.ndarray]
#: A preconditioner. For a shift, it gives a cheap product that is near the inverse of the shifted matrix.
RoughInverse = Callable[[float], Product]


def differences(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, vectorized: bool = False) -> Any:
    """The Jacobian of `function` by central differences: a matrix, or an operator if that would be large."""
    if x.size > DENSE:

        def product(direction: np.ndarray) -> np.ndarray:
            step = _STEP * 1e-2 / (np.abs(direction).max() or 1.0)
            return (function(x + step * direction) - function(x - step * direction)) / (2 * step)

        return operator(x.size, product)
    # Steps shrink with a coordinate, because closures divide by small densities.
    steps = _STEP * np.maximum(np.abs(x), 1e-4)

    def moved(sign: int) -> np.ndarray:
        states = x[:, None] + sign * np.diag(steps)
        return function(states) if vectorized else np.stack([function(s) for s in states.T.copy()], axis=1)

    with np.errstate(all="ignore"):
        above = moved(1)
        matrix = (above - moved(-1)) / (2 * steps)
        if not np.isfinite(matrix).all():
            matrix = np.where(np.isfinite(matrix), matrix, (above - function(x)[:, None]) / steps)
    return matrix


def dense(matrix: Any) -> np.ndarray:
    """Any Jacobian as an array."""
    if isinstance(matrix, np.ndarray):
        return matrix
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix @ np.eye(matrix.shape[1]))


def growth(eigenvalues: np.ndarray, time: str) -> np.ndarray:
    """For each eigenvalue, a number that is positive exactly if its direction is unstable."""
    return np.abs(eigenvalues) - 1 if time == "discrete" else eigenvalues.real


def spectrum(
    matrix: Any, time: str, among: np.ndarray | None = None, count: int = 3, rough: bool = False
) -> np.ndarray:
    """The eigenvalues of a flow or the multipliers of a map, least stable first; the leading few if large.

    `matrix` is the Jacobian of `System.rhs`. With `among`, only these coordinates count, and in a small
    system the others that feed back into them. A large system gives `count` values, and with `rough` only as
    precisely as their stability needs.
    """
    if isinstance(matrix, np.ndarray) or matrix.shape[0] <= FEW:
        matrix = dense(matrix)
        if among is not None:
            kept = _feedback(matrix, among)
            matrix = matrix[np.ix_(kept, kept)]
        if not np.isfinite(matrix).all():
            return np.full(len(matrix), complex(np.nan))
        is_large = rough and time == "continuous" and len(matrix) > _ALL_EIGENVALUES
        values = _rightmost(matrix) if is_large else np.linalg.eigvals(matrix).astype(complex)
    else:
        values = _leading(matrix, time, among, count, rough)
    values = values + (time == "discrete")
    return values[np.lexsort((-values.imag, -growth(values, time)))]


def _rightmost(matrix: np.ndarray) -> np.ndarray:
    """A few of the least stable eigenvalues of a flow, from the directions that some steps in time favour.

    The steps are those of the trapezoidal rule, which damps no oscillation however fast, and then one of
    Euler's implicit rule, which removes the stiff directions.
    """
    from scipy.linalg import orth
    from scipy.sparse.linalg import ArpackNoConvergence, eigs

    pace = float(np.median(np.abs(matrix.diagonal()))) or 1.0
    implicit = Secant(shifted(matrix, pace) / -pace).solve

    def stepped(vector: np.ndarray) -> np.ndarray:
        for _ in range(_TRAPEZOIDAL_STEPS):
            vector = 2 * implicit(vector) - vector
        return implicit(vector)

    size = len(matrix)
    try:
        _, vectors = eigs(
            operator(size, stepped), _DECIDING, v0=_uneven(size), tol=_PRECISE, maxiter=_ARNOLDI_RESTARTS
        )
        basis = orth(np.hstack([vectors.real, vectors.imag]))
        values = np.linalg.eigvals(basis.T @ matrix @ basis)
    except ArpackNoConvergence:
        values = np.linalg.eigvals(matrix)
    return np.asarray(values[np.argsort(-values.real)[:_DECIDING]], dtype=complex)


def _feedback(matrix: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The coordinates on a loop through `among`, such as a field that the infected feed and that infects."""
    largest = np.abs(matrix[np.isfinite(matrix)]).max(initial=0.0)
    return _on_loops(~(np.abs(matrix) <= _NO_LINK * largest), among)


def feedback_by_blocks(matrix: Any, among: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The coordinates on a loop through `among`, in a Jacobian that can only be applied.

    `blocks` numbers the coordinates by state or field. One product with each block shows which it acts on.
    """
    count = blocks.max() + 1
    effects = np.zeros((count, count))
    for block in range(count):
        change = np.abs(matrix @ np.where(blocks == block, _uneven(len(blocks)), 0.0))
        np.maximum.at(effects[:, block], blocks, change)
    return np.flatnonzero(np.isin(blocks, _feedback(effects, np.unique(blocks[among]))))


def _on_loops(linked: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The coordinates that both reach `among` and are reached from it."""
    kept = np.ones(len(linked), dtype=bool)
    for links in (linked, linked.T):
        reached = np.isin(np.arange(len(linked)), among)
        while (further := reached | links[reached].any(axis=0)).sum() > reached.sum():
            reached = further
        kept &= reached
    return np.flatnonzero(kept)


def _uneven(size: int) -> np.ndarray:
    """A positive vector that no symmetry of a structure makes special."""
    return 1 + np.sin(np.arange(size)) / 2


def _leading(matrix: Any, time: str, among: np.ndarray | None, count: int, rough: bool) -> np.ndarray:
    """The least stable eigenvalues of an operator, by Arnoldi's method."""
    from scipy.sparse.linalg import ArpackNoConvergence, eigs

    part = matrix if among is None else restricted(matrix, among)
    size = part.shape[0]
    if size <= _MOST_ARNOLDI_VECTORS:
        return np.linalg.eigvals(dense(part)).astype(complex)
    # A Jacobian that brings a preconditioner is stiff, and its eigenvalues crowd. Telling them apart would
    # take thousands of products.
    if getattr(matrix, "rough_inverse", None) is not None:
        count = 1
        rough = True
        if time == "continuous" and among is None and (value := _davidson(matrix)) is not None:
            return np.array([value])
    start = _uneven(size)
    wiggle = start - 1
    # ARPACK's tolerance is relative to the eigenvalue, which at a bifurcation is 0 unless it is shifted.
    shift = 1.0
    if time == "continuous":
        shift = float(np.linalg.norm(part @ wiggle) / np.linalg.norm(wiggle)) or 1.0
    which = "LM" if time == "discrete" else "LR"
    vectors_kept = _ARNOLDI_VECTORS if count == 1 else _MOST_ARNOLDI_VECTORS
    tolerance = _ROUGH if rough else _PRECISE
    while True:
        try:
            values, vectors = eigs(
                shifted(part, -shift),
                count,
                which=which,
                v0=start,
                ncv=vectors_kept,
                tol=tolerance,
                maxiter=2000,
            )
        except ArpackNoConvergence as error:
            raise ConvergenceError(f"the leading eigenvalues of {size} equations did not converge") from error
        margin = np.abs(growth(values if time == "discrete" else values - shift, time)).min() / shift
        if tolerance <= max(_BESIDE_MARGIN * margin, _PRECISE):
            return np.asarray(values - shift)
        tolerance = max(_BESIDE_MARGIN * margin / 10, _PRECISE)
        start = vectors.real.sum(axis=1) + tolerance * wiggle / np.sqrt(size)


def _davidson(matrix: Any) -> complex | None:
    """The rightmost eigenvalue of a stiff operator, roughly, or None if it is not found (Davidson 1975).

    Each residual goes through the rough inverse before it joins the basis, so the fast directions, which
    would fill Arnoldi's, stay out.
    """
    from scipy.linalg import orth

    size = matrix.shape[0]
    inverse = matrix.rough_inverse(0.0)
    basis = np.empty((_DAVIDSON_VECTORS, size))
    images = np.empty_like(basis)
    projected = np.empty((_DAVIDSON_VECTORS, _DAVIDSON_VECTORS))
    fresh = [inverse(_uneven(size))]
    held = 0
    for turn in range(_DAVIDSON_TURNS):
        for vector in fresh:
            for _ in range(2):  # once more for what rounding leaves
                vector = vector - (basis[:held] @ vector) @ basis[:held]
            if not (length := np.linalg.norm(vector)) > 0:
                return None
            basis[held] = vector / length
            images[held] = matrix @ basis[held]
            held += 1
            projected[held - 1, :held] = images[:held] @ basis[held - 1]
            projected[:held, held - 1] = basis[:held] @ images[held - 1]
        values, mixtures = np.linalg.eig(projected[:held, :held])
        order = np.argsort(-values.real)
        value = complex(values[order[0]])
        mixture = mixtures[:, order[0]]
        parts = np.array([mixture.real, mixture.imag] if value.imag else [mixture.real])
        turning = np.array([[value.real, -value.imag], [value.imag, value.real]])[: len(parts), : len(parts)]
        residuals = parts @ images[:held] - turning @ parts @ basis[:held]
        enough = max(_BESIDE_MARGIN * abs(value.real), _DAVIDSON_FLOOR * np.abs(values).max())
        if turn >= _LEAST_DAVIDSON_TURNS and np.linalg.norm(residuals) <= enough:
            return complex(value.real, abs(value.imag))
        fresh = [inverse(residual) for residual in residuals]
        if held + len(fresh) > _DAVIDSON_VECTORS:
            best = mixtures[:, order[: _DAVIDSON_VECTORS // 4]]
            kept = orth(np.hstack([best.real, best.imag])).T
            basis[: len(kept)] = kept @ basis[:held]
            images[: len(kept)] = kept @ images[:held]
            projected[: len(kept), : len(kept)] = kept @ projected[:held, :held] @ kept.T
            held = len(kept)
    return None


def restricted(matrix: Any, among: np.ndarray) -> Any:
    """The block of an operator for these coordinates."""

    def product(vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(matrix.shape[0])
        whole[among] = vector
        return np.asarray(matrix @ whole)[among]

    return operator(len(among), product)


def solve_linear(matrix: Any, right: np.ndarray, rtol: float = 1e-7) -> np.ndarray:
    """The solution of a linear system, or NaN if none is found. `rtol` is for the iterative method."""
    if isinstance(matrix, np.ndarray):
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            return np.full(right.shape, np.nan)
    from scipy.sparse.linalg import gmres

    # A sparse factorisation fills in on a random complex, while Krylov methods converge fast there. The rough
    # inverse acts first, so that the residual stays the true one.
    inverse = _rough_inverse(matrix)(0.0)
    eased = operator(len(right), lambda vector: matrix @ inverse(vector))
    solution, failed = gmres(eased, right, rtol=rtol, restart=_KRYLOV_VECTORS, maxiter=_RESTARTS)
    if failed and not np.linalg.norm(eased @ solution - right) <= _USABLE_RESIDUAL * np.linalg.norm(right):
        return np.full(right.shape, np.nan)
    return inverse(solution)


class Secant:
    """Solves with a dense matrix that Broyden's updates keep near a Jacobian, and factorises it only once."""

    def __init__(self, matrix: np.ndarray) -> None:
        from scipy.linalg.lapack import dgetrf, dgetrs

        factors, pivots, _ = dgetrf(matrix)
        self._first: Product = lambda right: dgetrs(factors, pivots, right)[0]
        self._updates: list[tuple[np.ndarray, np.ndarray]] = []

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The solution, which is not finite if the matrix is singular."""
        solution = self._first(right)
        for column, row in self._updates:
            solution = solution - column * (row @ solution)
        return solution

    def update(self, step: np.ndarray, left: np.ndarray) -> None:
        """Allow for what a `step` has `left` of the residual, by Sherman and Morrison's formula."""
        row = step / (step @ step)
        column = self.solve(left)
        self._updates.append((column / (1 + row @ column), row))


def _rough_inverse(matrix: Any) -> RoughInverse:
    return getattr(matrix, "rough_inverse", None) or (lambda _: np.asarray)


def usable(matrix: Any) -> Any:
    """A Jacobian in the form that `solve_linear` is quickest with."""
    return dense(matrix) if matrix.shape[0] <= FEW else matrix


def shifted(matrix: Any, shift: float) -> Any:
    """`matrix` minus `shift` times the identity."""
    if isinstance(matrix, np.ndarray):
        less = matrix.astype(np.result_type(matrix, shift))
        less[np.diag_indices(len(less))] -= shift
        return less
    return operator(
        matrix.shape[0],
        lambda vector: matrix @ vector - shift * vector,
        lambda further: _rough_inverse(matrix)(shift + further),
    )


def bordered(matrix: Any, column: np.ndarray, row: np.ndarray, scale: np.ndarray) -> Any:
    """`matrix` with one more column, for unknowns in units of `scale`, and then one more row."""
    if isinstance(matrix, np.ndarray):
        whole = np.empty((row.size, row.size))
        whole[:-1, :-1] = matrix
        whole[:-1, -1] = column
        whole[:-1] *= scale
        whole[-1] = row
        return whole

    def product(vector: np.ndarray) -> np.ndarray:
        step = vector * scale
        return np.append(matrix @ step[:-1] + column * step[-1], row @ vector)

    if getattr(matrix, "rough_inverse", None) is None:
        return operator(row.size, product)

    def rough_inverse(shift: float) -> Product:
        inverse = matrix.rough_inverse(shift)
        return lambda vector: np.append(inverse(vector[:-1]) / scale[:-1], vector[-1])

    return operator(row.size, product, rough_inverse)


def operator(size: int, product: Product, rough_inverse: RoughInverse | None = None) -> Any:
    """The matrix-free Jacobian with this product."""
    from scipy.sparse.linalg import LinearOperator

    matrix = LinearOperator((size, size), matvec=lambda vector: product(vector.ravel()), dtype=float)
    matrix.rough_inverse = rough_inverse
    return matrix
