"""The cells of a matrix that have parameters, and their labels."""

from collections.abc import Sequence

type Cells = Sequence[tuple[int, int]]


def below_diagonal(count: int) -> Cells:
    return [(i, j) for i in range(count) for j in range(i)]


def off_diagonal(count: int) -> Cells:
    return [(i, j) for i in range(count) for j in range(count) if i != j]


def pair_labels(names: Sequence[str], cells: Cells) -> list[str]:
    """Cell (i, j) is what j does to i."""
    return [f"{names[j]} to {names[i]}" for i, j in cells]
