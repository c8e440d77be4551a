"""The fewest generator moves that meet a higher load on the IEEE 118-bus grid, with Opti."""

import casadi
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse
import sqppg
from pypower.api import case118, ext2int, makeYbus, ppoption, runopf
from sqppg.casadi import solve

# The present dispatch is the cheapest for the present load. Powers are in units of 100 MW.
grid = ext2int(runopf(case118(), ppoption(VERBOSE=0, OUT_ALL=0)))
bus, gen = grid["bus"], grid["gen"]
present, least, most = gen[:, [1, 9, 8]].T / 100
admittance = makeYbus(100, bus, grid["branch"])[0].tocsc().sorted_indices()
conductance, susceptance = casadi.DM(admittance.real.copy()), casadi.DM(admittance.imag.copy())
at_bus = casadi.DM(scipy.sparse.identity(len(bus), format="csc")[:, gen[:, 0].astype(int)])
# The load rises by a fifth in one corner of the grid.
load = bus[:, 2:4] / 100 * np.where(np.arange(len(bus)) < 20, 1.2, 1.0)[:, None]

opti = casadi.Opti()
angle, voltage = opti.variable(len(bus)), opti.variable(len(bus))
active, reactive = opti.variable(len(gen)), opti.variable(len(gen))
e, f = voltage * casadi.cos(angle), voltage * casadi.sin(angle)
real_current = conductance @ e - susceptance @ f
imaginary_current = conductance @ f + susceptance @ e
opti.subject_to(e * real_current + f * imaginary_current == at_bus @ active - load[:, 0])
opti.subject_to(f * real_current - e * imaginary_current == at_bus @ reactive - load[:, 1])
opti.subject_to(angle[0] == 0)
opti.subject_to(opti.bounded(bus[:, 12], voltage, bus[:, 11]))
opti.subject_to(opti.bounded(least, active, most))
opti.subject_to(opti.bounded(gen[:, 4] / 100, reactive, gen[:, 3] / 100))
opti.minimize(0.1 * casadi.sumsqr(voltage - 1) + 0.01 * casadi.sumsqr(active - present))
opti.set_initial(voltage, 1)
opti.set_initial(active, present)

solution = solve(opti, penalties=[(active, sqppg.L1(1.0, center=present))])
assert solution.stats()["success"], solution.stats()["message"]
moves = 100 * (solution.value(active) - present)
print(f"{np.count_nonzero(moves)} of {len(gen)} generators move.")

plt.figure(figsize=(7, 3), layout="constrained")
plt.stem(moves)
plt.xlabel("generator")
plt.ylabel("change, MW")
plt.savefig("redispatch.png")
