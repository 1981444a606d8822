"""Products and small linear systems as kernels. They pass NaN on, and never raise."""

import numpy as np

from .caching import jit


@jit()
def multiply(left: np.ndarray, right: np.ndarray, turned: np.ndarray) -> tuple[np.ndarray]:
    """left · right for two stacks of matrices. `turned` says which of them come transposed."""
    products = np.empty((len(left), left.shape[1 + turned[0]], right.shape[2 - turned[1]]))
    for k in range(len(left)):
        if turned[0] and turned[1]:
            np.dot(left[k].T, right[k].T, products[k])
        elif turned[0]:
            np.dot(left[k].T, right[k], products[k])
        elif turned[1]:
            np.dot(left[k], right[k].T, products[k])
        else:
            np.dot(left[k], right[k], products[k])
    return (products,)


@jit(error_model="numpy")
def solve(matrix: np.ndarray, right: np.ndarray) -> tuple[np.ndarray]:
    """matrix⁻¹ · right, by Gauss-Jordan with row pivots. It is NaN if the matrix is singular."""
    n, columns = right.shape
    work, answer = matrix.copy(), right.copy()
    for i in range(n):
        pivot = i
        for k in range(i + 1, n):
            if abs(work[k, i]) > abs(work[pivot, i]):
                pivot = k
        divisor = work[pivot, i]
        if divisor == 0.0:
            return (np.full(right.shape, np.nan),)
        for j in range(i, n):
            top = work[pivot, j] / divisor
            work[pivot, j] = work[i, j]
            work[i, j] = top
        for j in range(columns):
            top = answer[pivot, j] / divisor
            answer[pivot, j] = answer[i, j]
            answer[i, j] = top
        for k in range(n):
            factor = work[k, i]
            if k != i and factor != 0.0:
                for j in range(i, n):
                    work[k, j] -= factor * work[i, j]
                for j in range(columns):
                    answer[k, j] -= factor * answer[i, j]
    return (answer,)
