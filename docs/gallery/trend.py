"""A piecewise linear trend through noisy data (Kim, Koh, Boyd and Gorinevsky, 2009)."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse
import sqppg

rng = np.random.default_rng(0)
size, weight = 2000, 5000.0
data = np.cumsum(np.repeat(rng.uniform(-0.5, 0.5, 10), size // 10)) + 20 * rng.standard_normal(size)
second_differences = scipy.sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (size - 2, size))

result = sqppg.minimize(
    lambda x: 0.5 * np.sum((x - data) ** 2),
    data,
    jac=lambda x: x - data,
    hess=lambda x: scipy.sparse.identity(size),
    h=sqppg.Composed(sqppg.L1(weight), second_differences),
)
assert result.success, result.message
bends = np.flatnonzero(result.composed) + 1
print(f"The trend bends at {bends.size} of {size} points.")

plt.figure(figsize=(7, 3), layout="constrained")
plt.plot(data, ".", color="0.8", markersize=2)
plt.plot(result.x, marker="o", markevery=list(bends))
plt.xlabel("time")
plt.savefig("trend.png")
