"""Sparse spectral clustering in JAX: orthonormal vectors that are smooth on a graph, and sparse."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import sqppg
from scipy.spatial.distance import cdist

# Points on three rings, each joined to those near it.
rng = np.random.default_rng(0)
rings, weight = np.repeat([0, 1, 2], [60, 120, 180]), 0.0004
turns = np.concatenate([np.linspace(0, 2 * np.pi, size) for size in np.bincount(rings)])
points = (1 + rings[:, None]) * np.c_[np.cos(turns), np.sin(turns)]
points += 0.06 * rng.standard_normal(points.shape)
affinity = np.exp(-cdist(points, points, "sqeuclidean") / 0.07)
laplacian = np.diag(affinity.sum(axis=1)) - affinity

# The eigenvectors mix the clusters. The penalty turns them until each is zero on all but one.
result = sqppg.minimize(
    lambda x: jnp.sum(x * (laplacian @ x)),
    np.linalg.eigh(laplacian)[1][:, :3],
    jac="jax",
    h=sqppg.L1(weight),
    constraints=sqppg.Orthonormal(),
)
assert result.success, result.message
clusters = np.abs(result.x).argmax(axis=1)
print(f"The clusters have {np.bincount(clusters)} points, and {np.mean(result.x == 0):.0%} zeros.")

plt.figure(figsize=(3.5, 3.5), layout="constrained")
plt.scatter(*points.T, c=clusters, s=10)
plt.axis("equal")
plt.savefig("clustering.png")
