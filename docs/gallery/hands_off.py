"""Hands-off control of a pendulum in a receding-horizon loop, with CasADi."""

import casadi
import matplotlib.pyplot as plt
import numpy as np
import sqppg
from sqppg.casadi import nlpsol

horizon, dt, fuel_price, steps = 40, 0.1, 0.3, 100

# One step of the pendulum by the midpoint rule. Its state is its angle and its rate.
state, torque = casadi.SX.sym("state", 2), casadi.SX.sym("torque")
rate = casadi.Function(
    "rate", [state, torque], [casadi.vertcat(state[1], torque - casadi.sin(state[0]))]
)
advance = casadi.Function(
    "advance", [state, torque], [state + dt * rate(state + dt / 2 * rate(state, torque), torque)]
)

# Each column of the plan holds a torque, and the state after it. The parameter is the state now.
plan, now = casadi.SX.sym("plan", 3, horizon), casadi.SX.sym("now", 2)
torques, states = plan[0, :], plan[1:, :]
nlp = {
    "x": casadi.vec(plan),
    "p": now,
    "f": casadi.sumsqr(states) * dt + casadi.sumsqr(torques) * dt / 20,
    "g": casadi.vec(advance.map(horizon)(casadi.horzcat(now, states[:, :-1]), torques) - states),
}
solver = nlpsol("hands_off", nlp, penalties=[(torques, sqppg.L1(fuel_price))])
limits = np.tile([0.8, np.inf, np.inf], horizon)

measured, guess, prices = np.array([2.5, 0.0]), np.zeros(3 * horizon), np.zeros(2 * horizon)
history, iterations = [], []
for step in range(steps):
    result = solver(x0=guess, lam_g0=prices, p=measured, lbx=-limits, ubx=limits, lbg=0, ubg=0)
    assert solver.stats()["success"], solver.stats()["message"]
    iterations.append(solver.stats()["iter_count"])
    guess, prices = result["x"].full().ravel(), result["lam_g"].full().ravel()
    history.append([guess[0], *measured])
    # Apply the first torque, and shift the rest for the next start. A gust strikes halfway.
    measured = advance(measured, guess[0]).full().ravel() + [0, 0.8 * (step == steps // 2)]
    guess, prices = np.r_[guess[3:], guess[-3:]], np.r_[prices[2:], prices[-2:]]

applied, angles, _ = np.transpose(history)
print(f"The motor is off for {np.sum(applied == 0)} of {steps} steps.")

time = dt * np.arange(steps)
plt.figure(figsize=(7, 3), layout="constrained")
plt.plot(time, angles, label="angle")
plt.step(time, applied, where="post", label="torque")
plt.xlabel("seconds")
plt.legend()
plt.savefig("hands_off.png")
