"""Block-diagonal matrices, as linkage disequilibrium makes them."""

import numpy as np

from massive_pp.arrays import Floats, Ints

type Stacks = list[Floats]
"""A block-diagonal matrix: for each size of block, an array of shape (blocks, size, size)."""

FEW = 16
"""Up to this many candidates are kept as one block."""


class Blocks:
    """The groups of candidates that a matrix connects, smallest first.

    Vectors follow `members`. A *packed* matrix is its blocks, row by row, in one flat array.
    """

    def __init__(self, matrix: Floats) -> None:
        labels = np.zeros(len(matrix), dtype=int)
        if len(matrix) > FEW and not matrix[0].all():
            from scipy.sparse.csgraph import connected_components

            labels = connected_components(matrix != 0, directed=False)[1]
        own_size = np.bincount(labels)[labels]
        self.members: Ints = np.lexsort((labels, own_size))
        self._places, self.is_in_order = (
            np.argsort(self.members),
            not any(np.diff(self.members) < 0),
        )
        self._groups = [
            np.flatnonzero(own_size[self.members] == size).reshape(-1, size)
            for size in np.unique(own_size)
        ]
        sizes = np.sort(np.bincount(labels))
        self.edges, self.largest = np.append(0.0, sizes.cumsum()), int(sizes[-1])
        self.length = int(sizes @ sizes)
        """Of a packed matrix."""
        self.diagonal = np.flatnonzero(
            self.pack([np.eye(g.shape[1]) * np.ones((len(g), 1, 1)) for g in self._groups])
        )

    def gather(self, vectors: np.ndarray) -> np.ndarray:
        """From the candidates' own order to that of `members`, along the last axis."""
        return vectors if self.is_in_order else vectors[..., self.members]

    def scatter(self, vectors: np.ndarray) -> np.ndarray:
        """And back."""
        return vectors if self.is_in_order else vectors[..., self._places]

    def split(self, matrix: Floats) -> Stacks:
        """The blocks of a matrix in the candidates' own order."""
        return [
            matrix[at[:, :, None], at[:, None]] for at in (self.members[g] for g in self._groups)
        ]

    def dense(self, stacks: Stacks) -> Floats:
        matrix = np.zeros((len(self.members), len(self.members)))
        for at, stack in zip(self._groups, stacks, strict=True):
            matrix[at[:, :, None], at[:, None]] = stack
        return matrix

    @staticmethod
    def pack(stacks: Stacks) -> Floats:
        return np.concatenate([stack.ravel() for stack in stacks])

    def unpack(self, packed: Floats) -> Stacks:
        ends = np.cumsum([at.size * at.shape[1] for at in self._groups])
        parts = zip(np.split(packed, ends[:-1]), self._groups, strict=True)
        return [part.reshape(*at.shape, -1) for part, at in parts]

    def pieces(self, vectors: Floats) -> list[Floats]:
        """Vectors of shape (..., J), cut to match each stack: (..., blocks, size)."""
        return [
            vectors[..., at[0, 0] : at[-1, -1] + 1].reshape(*vectors.shape[:-1], *at.shape)
            for at in self._groups
        ]

    def times(self, stacks: Stacks, vectors: Floats) -> Floats:
        """The matrix times each of B vectors."""
        if self.largest == len(self.members):
            return vectors @ stacks[0][0].T
        products = [
            (piece.swapaxes(0, 1) @ stack.mT).swapaxes(0, 1).reshape(len(vectors), -1)
            for stack, piece in zip(stacks, self.pieces(vectors), strict=True)
        ]
        return np.hstack(products)

    def sandwich(self, left: Stacks, diagonals: Floats, right: Stacks) -> Floats:
        """left · diag(v) · rightᵀ, packed, for each of B vectors v."""
        products = [
            ((one * piece[:, :, None]) @ other.mT).reshape(len(diagonals), one.size)
            for one, piece, other in zip(left, self.pieces(diagonals), right, strict=True)
        ]
        return np.hstack(products)

    def eigen(self, matrix: Floats) -> tuple[Floats, Stacks]:
        """The eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
        found = [np.linalg.eigh(stack) for stack in self.split(matrix)]
        return self.pack([each[0] for each in found]), [each[1] for each in found]


def transposed(stacks: Stacks) -> Stacks:
    return [stack.mT for stack in stacks]
