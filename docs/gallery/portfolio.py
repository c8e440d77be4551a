"""Rebalancing a portfolio under a cost for each trade, or under a limit on the turnover."""

import matplotlib.pyplot as plt
import numpy as np
import sqppg

rng = np.random.default_rng(0)
assets, cost = 40, 0.01
loadings = 0.1 * rng.standard_normal((assets, 3))
risk = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, assets))
returns, held = rng.normal(0.05, 0.01, assets), rng.dirichlet(np.full(assets, 5.0))

problem = {
    "fun": lambda x: x @ risk @ x / 2 - returns @ x,
    "x0": held,
    "jac": lambda x: risk @ x - returns,
    "hess": lambda x: risk,
    "bounds": sqppg.Bounds(0, 0.08),
    "constraints": sqppg.LinearConstraint(np.ones(assets), 1, 1),
}
priced = sqppg.minimize(**problem, h=sqppg.L1(cost, center=held))
limited = sqppg.minimize(**problem, h=sqppg.L1Ball(0.1, center=held))
assert priced.success and limited.success

plt.figure(figsize=(7, 3), layout="constrained")
for shift, label, result in ((-0.2, "1% on each trade", priced), (0.2, "10% turnover", limited)):
    print(f"With {label}, {np.sum(result.x != held)} of {assets} assets are traded.")
    plt.bar(np.arange(assets) + shift, result.x - held, 0.4, label=label)
plt.xlabel("asset")
plt.ylabel("trade")
plt.legend()
plt.savefig("portfolio.png")
