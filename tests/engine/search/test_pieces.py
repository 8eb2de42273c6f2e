import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_bnb.search.pieces import Piece, Tree


def leaves(tree, piece):
    stems = [piece.values]
    for depth, (value, left) in enumerate(zip(*piece, strict=True)):
        stem = piece.values[:depth]
        stems += [(*stem, (value + step) % tree.width(stem)) for step in range(1, left + 1)]
    while any(len(stem) < len(tree.sizes) for stem in stems):
        grown = ([(*s, v) for v in range(tree.width(s))] if len(s) < len(tree.sizes) else [s] for s in stems)
        stems = list(itertools.chain.from_iterable(grown))
    return stems


@given(st.lists(st.integers(1, 5), min_size=1, max_size=5), st.booleans(), st.integers(1, 40))
def test_splitting_neither_loses_nor_repeats_a_leaf(sizes, symmetric, count):
    tree = Tree((sizes[0],) * len(sizes) if symmetric else tuple(sizes), symmetric)
    pieces, everything = tree.split_into([Piece()], count), leaves(tree, Piece())
    assert len(pieces) == min(count, len(everything))
    assert sorted(leaf for piece in pieces for leaf in leaves(tree, piece)) == sorted(everything)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=5), st.integers(1, 40))
def test_a_pieces_share_is_its_share_of_the_leaves(sizes, count):
    tree = Tree(tuple(sizes), False)
    for piece in tree.split_into([Piece()], count):
        assert tree.share(piece) * math.prod(sizes) == pytest.approx(len(leaves(tree, piece)))
