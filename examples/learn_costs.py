"""Learn a controller's costs from its behaviour.    python examples/learn_costs.py [PICTURE.png]

An expert steers a cart by planning 10 bounded forces. We see only its states and the first force of
each plan, and find what it pays for position and for speed by descending through the solver.
This needs PyTorch, and Matplotlib for the picture.
"""

import sys

import torch

from implicit_qp import torch_solve

HORIZON, STEP, MOST_FORCE = 10, 0.3, 1.0
torch.manual_seed(0)

# The planned positions and speeds are coast @ state + push @ forces.
ahead, ones = torch.arange(1.0, HORIZON + 1), torch.ones(HORIZON)
coast = torch.cat([torch.stack([ones, STEP * ahead], 1), torch.stack([0 * ones, ones], 1)])
push = torch.cat(
    [(STEP**2 * (ahead[:, None] - ahead + 0.5)).tril(), STEP * ones.outer(ones).tril()]
)


def first_forces(costs: torch.Tensor, states: torch.Tensor) -> torch.Tensor:
    """Minimise costs[0]‖positions‖² + costs[1]‖speeds‖² + ‖forces‖², from each state."""
    weighted = costs.repeat_interleave(HORIZON)[:, None] * push
    Q, q = push.T @ weighted + torch.eye(HORIZON), states @ coast.T @ weighted
    return torch_solve(Q, q, lb=-MOST_FORCE, ub=MOST_FORCE)[:, 0]


states = 0.7 * torch.randn(64, 2)
seen = first_forces(torch.tensor([4.0, 0.5]), states)

logarithms = torch.tensor([-1.0, 1.0], requires_grad=True)  # so that the costs stay positive
optimiser, losses = torch.optim.Adam([logarithms], lr=0.2, betas=(0.8, 0.99)), []
print("step      loss  position  speed")
for step in range(201):
    loss = (first_forces(logarithms.exp(), states) - seen).square().mean()
    losses.append(loss.item())
    if step % 40 == 0:
        print("{:4} {:9.1e} {:9.3f} {:6.3f}".format(step, losses[-1], *logarithms.exp().tolist()))
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.2), layout="constrained")
    axis = figure.subplots()
    axis.semilogy(losses, color="#1f5fbf")
    axis.set(xlabel="Step of Adam", ylabel="Mean squared error of the force")
    axis.spines[["top", "right"]].set_visible(False)
    axis.grid(alpha=0.25)
    figure.savefig(sys.argv[1], dpi=90)
