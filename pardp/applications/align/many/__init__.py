"""The scores of many pairs of sequences, for `align_scores`.

The sequences are put in order of length, and the pairs are cut into tiles, which the workers share. With affine gaps,
the pairs of a tile share every NumPy call. Otherwise they are aligned one by one, as `align` would align them.

Files:
    scores.py  solves the tiles, and puts their scores in the user's order
    tiles.py   cuts the pairs into tiles
    lanes.py   fills the tables of a tile side by side
"""
