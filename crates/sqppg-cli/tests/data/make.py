"""Writes the .npz files of the command's tests into the working directory."""

import numpy as np

circle = {"H": np.diag([1.0, 3.0]), "A": [2 * np.eye(2)], "b": [[0, 0]], "c": [-4], "x0": [1, 1]}
np.savez_compressed("circle.npz", **circle)
np.savez_compressed("wrong_b.npz", **{**circle, "b": [[0, 0, 0]]})
