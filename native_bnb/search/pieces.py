"""Self-contained parts of the search tree, as plain integers that can be saved or sent anywhere."""

from typing import NamedTuple


class Piece(NamedTuple):
    """The subtree under a path, and at each depth the subtrees of the next `left` values in cyclic order."""

    values: tuple[int, ...] = ()
    left: tuple[int, ...] = ()

    @property
    def stem(self) -> tuple[int, ...]:
        """The values that everything in the piece shares."""
        return self.values[: next((depth for depth, left in enumerate(self.left) if left), len(self.left))]


class Tree(NamedTuple):
    sizes: tuple[int, ...]
    symmetric: bool

    def width(self, stem: tuple[int, ...]) -> int:
        """How many values the search tries after these."""
        size = self.sizes[len(stem)]
        return min(size, max(stem, default=-1) + 2) if self.symmetric else size

    def stems(self, count: int) -> list[tuple[int, ...]]:
        """All paths of the least length of which there are so many, or else all leaves."""
        stems: list[tuple[int, ...]] = [()]
        while len(stems) < count and len(stems[0]) < len(self.sizes):
            stems = [(*stem, value) for stem in stems for value in range(self.width(stem))]
        return stems

    def share(self, piece: Piece) -> float:
        """Of the tree, if the subtrees under a node were all of one size (Knuth, 1975)."""
        share, below = 0.0, 1.0
        for size, left in zip(self.sizes, piece.left, strict=False):
            below /= size
            share += left * below
        return share + below

    def split(self, piece: Piece) -> list[Piece]:
        """Two pieces that make up this one, the part under way last; or itself, if it is one leaf."""
        while len(piece.stem) == len(piece.values) < len(self.sizes):
            piece = Piece((*piece.values, 0), (*piece.left, self.width(piece.values) - 1))
        stem = piece.stem
        depth = len(stem)
        if depth == len(piece.values):
            return [piece]
        kept, given = divmod(piece.left[depth], 2)
        first_given = (piece.values[depth] + kept + 1) % self.width(stem)
        return [
            Piece((*stem, first_given), (*piece.left[:depth], kept + given - 1)),
            Piece(piece.values, (*piece.left[:depth], kept, *piece.left[depth + 1 :])),
        ]

    def split_into(self, pieces: list[Piece], count: int) -> list[Piece]:
        """Splits the largest pieces until there are `count`, if there are that many leaves."""
        pieces = list(pieces)
        while 0 < len(pieces) < count:
            largest = min(range(len(pieces)), key=lambda k: len(pieces[k].stem))
            parts = self.split(pieces[largest])
            if len(parts) == 1:
                break
            pieces[largest : largest + 1] = parts
        return pieces
