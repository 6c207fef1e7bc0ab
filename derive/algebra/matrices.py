"""Exact linear algebra on small symbolic matrices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp

from derive.algebra.field import Field, Ratio

Matrix = tuple[tuple[sp.Expr, ...], ...]


def submatrix(matrix: Matrix, indices: Sequence[int]) -> Matrix:
    return tuple(tuple(matrix[i][j] for j in indices) for i in indices)


def entries(matrix: Matrix) -> list[sp.Expr]:
    return [entry for row in matrix for entry in row]


def shifted(matrix: Matrix, amount: sp.Expr | int) -> Matrix:
    """The matrix plus a multiple of the identity."""
    return tuple(tuple(e + amount * int(i == j) for j, e in enumerate(row)) for i, row in enumerate(matrix))


def blocks(matrix: Matrix) -> list[tuple[int, ...]]:
    """The index sets of the diagonal blocks, once the matrix is reordered to be block triangular."""
    indices = range(len(matrix))
    reach = [{i} | {j for j in indices if matrix[i][j] != 0} for i in indices]
    for k, i in itertools.product(indices, indices):
        if k in reach[i]:
            reach[i] |= reach[k]
    return list(dict.fromkeys(tuple(j for j in indices if j in reach[i] and i in reach[j]) for i in indices))


def characteristic(field: Field, matrix: Matrix) -> list[Ratio]:
    """[1, a1, ..., an] with det(xI - matrix) = x**n + a1*x**(n-1) + ... + an, by Berkowitz's method."""
    rows = [[field.lift(entry) for entry in row] for row in matrix]
    zero = field.number(0)

    def dot(first: Sequence[Ratio], second: Sequence[Ratio]) -> Ratio:
        return field.reduce(sum((a * b for a, b in zip(first, second) if a and b), zero))

    polynomial = [field.number(1)]
    for k in range(len(rows)):
        column = [rows[i][k] for i in range(k)]
        steps = [field.number(1), -rows[k][k]]
        for remaining in reversed(range(k)):
            steps.append(-dot(rows[k], column))
            column = [dot(rows[i], column) for i in range(k)] if remaining else []
        polynomial = [dot(polynomial[: i + 1], steps[i::-1]) for i in range(k + 2)]
    return polynomial


def determinant(matrix: Matrix) -> sp.Expr:
    """Expanded along rows, with the entries kept whole, so that the result is no longer than it must be."""
    minors: dict[tuple[int, ...], sp.Expr] = {(): sp.S.One}

    def minor(columns: tuple[int, ...]) -> sp.Expr:
        if columns not in minors:
            row = matrix[len(matrix) - len(columns)]
            minors[columns] = sp.Add(
                *(
                    (-1) ** k * row[j] * minor(columns[:k] + columns[k + 1 :])
                    for k, j in enumerate(columns)
                    if row[j] != 0
                )
            )
        return minors[columns]

    return minor(tuple(range(len(matrix))))


def principal_minors(matrix: Matrix, order: int) -> sp.Expr:
    """The sum of the principal minors of one order."""
    return sp.Add(*(determinant(submatrix(matrix, c)) for c in itertools.combinations(range(len(matrix)), order)))


def null_space(rows: list[list[Ratio]], width: int, field: Field) -> list[list[Ratio]]:
    """A basis of the vectors that every row annihilates."""
    reduced: dict[int, list[Ratio]] = {}
    for row in rows:
        for column, pivot_row in reduced.items():
            if scale := row[column]:
                row = [a - scale * b for a, b in zip(row, pivot_row)]
        pivot = next((j for j in range(width) if row[j]), None)
        if pivot is not None:
            row = [a / row[pivot] for a in row]
            reduced = {j: [a - other[pivot] * b for a, b in zip(other, row)] for j, other in reduced.items()}
            reduced[pivot] = row
        if len(reduced) == width:
            break
    return [
        [-reduced[j][free] if j in reduced else field.number(int(j == free)) for j in range(width)]
        for free in range(width)
        if free not in reduced
    ]


def multiplied(first: Matrix, second: Matrix) -> Matrix:
    return tuple(tuple(sp.Add(*(a * b for a, b in zip(row, column))) for column in zip(*second)) for row in first)


def adjugate(matrix: Matrix) -> Matrix:
    indices = range(len(matrix))

    def cofactor(i: int, j: int) -> sp.Expr:
        return (-1) ** (i + j) * determinant(
            tuple(tuple(matrix[r][c] for c in indices if c != j) for r in indices if r != i)
        )

    return tuple(tuple(cofactor(j, i) for j in indices) for i in indices)


def inverse(matrix: Matrix) -> Matrix:
    whole = determinant(matrix)
    return tuple(tuple(entry / whole for entry in row) for row in adjugate(matrix))
