"""Infeasible problems whose least move and nearest answer are known by construction."""

import numpy as np

INF = np.inf

SURFACES = {  # for each r: a point of the surface, the normal there, and the direction of a move
    "second_order": lambda r: (
        [1 + r * r, 1 - r * r, 2 * r],
        [1 + r * r, r * r - 1, -2 * r],
        [1, 0, 0],
    ),
    "exponential": lambda r: ([r, 1, np.exp(r)], [-1, r - 1, np.exp(-r)], [-1, 1, 1]),
    "power": lambda r: ([r**4, 1, r], [0.25 / r**3, 0.75 * r, -1], [1, 1, 0]),
}


def planted(seed, squares, curved):
    """Keywords of a `Problem`, its nearest x, and the amount of each move by (kind, index).

    The first stage's duals are chosen first: each moved limit has one that equals its cost's slope,
    and a last limit that may not move cancels their forces. Its optimal face is then where those
    limits are pressed. The objective is planted on that face.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 9))
    x, root = rng.integers(-3, 4, n).astype(float), rng.normal(size=(n + 2, n))
    force, normals, moves = np.zeros(n), [], {}
    weights = {"A": [], "C": [], "cones": [], "quadratic_rows": []}
    keys = {"A": [], "l": [], "u": [], "C": [], "d": []}

    def move(kind, key):
        amount, weight = rng.uniform(0.2, 2), rng.uniform(0.5, 3)
        moves[kind, len(weights[key])] = amount
        weights[key].append(weight)
        return amount, 2 * weight * amount if squares else weight

    def add_row(a, lower, upper):
        for key, value in ("A", a), ("l", lower), ("u", upper):
            keys[key].append(value)

    for _ in range(rng.integers(1, 3)):
        a, side = rng.normal(size=n), rng.choice([-1, 1])
        if rng.random() < 0.3:
            amount, dual = move("equality", "C")
            keys["C"].append(a)
            keys["d"].append(a @ x + side * amount)
        else:
            amount, dual = move("row", "A")
            near = a @ x + side * amount
            add_row(a, *sorted((near, near + side * rng.choice([1, INF]))))
        force += side * dual * a
        normals += [a] * squares
    if curved in SURFACES:
        M, (amount, dual) = rng.normal(size=(3, n)), move("cone", "cones")
        s, normal, inwards = map(np.array, SURFACES[curved](rng.uniform(0.5, 2)))
        keys["cones"] = {"M": M, "b": s - M @ x - amount * inwards, "sizes": [3], "kinds": [curved]}
        keys["cones"]["powers"] = [0.25] if curved == "power" else None
        force += dual / (normal @ inwards) * (normal @ M)
        # The slack stays on its ray. Under `sum`, the move may take it along e as well.
        across = np.cross(s, inwards) @ M
        normals += [across] + [normal @ M] * squares
    if curved == "row":
        f, q = rng.normal(size=n), rng.normal(size=n)
        amount, dual = move("quadratic", "quadratic_rows")
        limit = 0.5 * (f @ x) ** 2 + q @ x - amount
        keys["quadratic_rows"] = [{"Q": np.outer(f, f), "q": q, "u": limit}]
        force -= dual * (f * (f @ x) + q)
        normals += [f] + [q] * squares
    add_row(force, -INF, force @ x)
    weights["A"].append(INF)
    for _ in range(rng.integers(0, 4)):
        add_row(a := rng.normal(size=n), a @ x - 1, a @ x + 2)
        weights["A"].append(1.0)

    normals = np.array([*normals, force])
    Q = root.T @ root
    keys |= {"Q": Q, "q": rng.normal(size=len(normals)) @ normals - Q @ x}
    if not keys["C"]:
        del keys["C"], keys["d"]
    keys["relax_weights"] = {key: value for key, value in weights.items() if value}
    if rng.random() < 0.3:
        keys |= {"Q": -Q, "q": -keys["q"], "maximize": True}
    return keys, x, moves
