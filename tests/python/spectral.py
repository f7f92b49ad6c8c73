"""Functions of an operator by a dense eigendecomposition, and graded problems to take them of."""

import numpy as np
from scipy import sparse

from reference import eigh


def line(x):
    """Linear elements on these points, with Neumann ends."""
    h = np.diff(x)

    def tridiagonal(beside, on):
        return sparse.diags([beside, np.r_[on, 0] + np.r_[0, on], beside], [-1, 0, 1], format="csr")

    return tridiagonal(-1 / h, 1 / h), tridiagonal(h / 6, h / 3)


def graded_square(bc="dirichlet", n=15):
    """K, M and each node's x. The cells differ in width by a factor of about a hundred."""
    xs, ys = np.linspace(0, 1, n) ** 2.5, 1.3 * np.linspace(0, 1, n + 2) ** 2
    keep = slice(1, -1) if bc == "dirichlet" else slice(None)
    (Kx, Mx), (Ky, My) = ([matrix[keep, keep] for matrix in line(points)] for points in (xs, ys))
    return (sparse.kron(Kx, My) + sparse.kron(Mx, Ky)).tocsr(), sparse.kron(Mx, My).tocsr(), np.repeat(xs[keep], Ky.shape[0])


def dense(A):
    return A.toarray() if sparse.issparse(A) else A


def nodal_potential(M, v):
    """The matrix that the manual gives for nodal values of V beside a user's K and M."""
    M, w = dense(M), v - v.min()
    if (M < 0).any():
        return M * (np.sqrt(np.outer(w, w)) + v.min())
    V = M * np.minimum.outer(v, v)
    return V + np.diag(M @ v - V.sum(1))


class Spectral:
    """Σ weight L^power + V, for V given as a matrix."""

    def __init__(self, K, M, powers, weights=None, V=None):
        self.M = dense(M)
        eigenvalues, self.vectors = eigh(K, M)
        positive = eigenvalues > 1e-13 * eigenvalues[-1]
        terms = zip(np.atleast_1d(powers), np.ones(np.size(powers)) if weights is None else weights, strict=True)
        self.values = sum(w * np.where(positive, np.where(positive, eigenvalues, 1) ** p, p == 0) for p, w in terms)
        if V is not None:
            self.values, turn = np.linalg.eigh(np.diag(self.values) + self.vectors.T @ V @ self.vectors)
            self.vectors = self.vectors @ turn

    def times(self, factors, u):
        return self.vectors @ (factors * (self.vectors.T @ (self.M @ u)))

    def apply(self, u):
        return self.times(self.values, u)

    def solve(self, f):
        return self.times(np.divide(1, self.values, out=np.zeros_like(self.values), where=self.values != 0), f)

    def evolve(self, u0, t, f=None):
        growth = np.divide(-np.expm1(-t * self.values), self.values, out=np.full_like(self.values, t), where=self.values != 0)
        return self.times(np.exp(-t * self.values), u0) + (0 if f is None else self.times(growth, f))

    def check_eigenpairs(self, values, vectors):
        """Each vector must lie in the span of the true ones that share its eigenvalue."""
        k, scale = len(values), np.abs(self.values[: len(values) + 1]).max()
        np.testing.assert_allclose(values, self.values[:k], rtol=1e-6, atol=1e-9 * scale)
        np.testing.assert_allclose(vectors.T @ self.M @ vectors, np.eye(k), atol=1e-9)
        shares = self.vectors.T @ self.M @ vectors
        assert np.linalg.norm(shares * (np.abs(self.values[:, None] - values) > 1e-6 * scale), axis=0).max() < 1e-5
