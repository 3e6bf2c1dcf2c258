"""Cone problems beside Clarabel and ECOS, each at its default settings.

    python -m benchmarks.cones FOLDER
    python -m benchmarks.cones FOLDER --parts savings --time-limit 5

FOLDER holds CBF files. An error is the largest of the three residuals, each over 1 plus the size of
its largest term; a verdict of infeasible has none if our certificate holds. ECOS is left out
where there are exponential or power cones.
"""

import argparse
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from benchmarks import cone_problems
from benchmarks.cone_yardstick import proves_infeasible, relative_error
from benchmarks.measure import measure, row
from solver import Problem, read_problem
from solver.warmup import warm_up

SOLVERS = ("iqp", "clarabel", "ecos")

FALSE = 1e-5
"""A point that is called optimal with a larger error is a false verdict."""

SLOW = 0.01
"""A solve that takes more seconds than this is not mostly overhead."""

Named = dict[str, Problem]


def beside_peers(problems: Named, limit: float) -> None:
    solvers = SOLVERS[: 2 if any(p.cones and p.cones.kinds for p in problems.values()) else 3]
    row("Problem", *(f"{name}: ms, iterations, error" for name in solvers))
    seconds, errors, false = ({name: [] for name in solvers} for _ in range(3))
    for title, problem in problems.items():
        cells, refuted = [], False
        for name in solvers:
            answer, taken, _ = measure(name, problem, None, limit)
            error = relative_error(problem, answer)
            if answer.status == "primal_infeasible":
                refuted |= bool(
                    answer.certificate and proves_infeasible(problem, answer.certificate)
                )
                error = 0.0 if refuted else error
            seconds[name].append(taken)
            errors[name].append(error)
            claims = "infeasible" in answer.status or answer.status == "optimal"
            false[name] += [title] * (claims and error > FALSE)
            cells.append(f"{1e3 * taken:.1f}, {answer.iterations}, {error:.0e}")
        row(title, *cells)
    for name in solvers:
        reached = (sum(error <= eps for error in errors[name]) for eps in (1e-6, 1e-8))
        ratios = [(a / b, b) for a, b in zip(seconds["iqp"], seconds[name], strict=True)]
        every, slow = ([r for r, taken in ratios if taken > least] for least in (0.0, SLOW))
        times = f"ours over it {geometric_mean(every):.2f}"
        times += f", and {geometric_mean(slow):.2f} on its {len(slow)} slow ones" if slow else ""
        print(name, "at 1e-6 and 1e-8:", *reached, f"; {times}; false:", *false[name])


def exponential_models(limit: float) -> None:
    """Each at its full size and at a quarter of its data, to show how memory grows."""
    row("Model", "Nonzeros", *(f"{name}: s, iterations, error, MB" for name in SOLVERS[:2]))
    for title, make, sizes in (
        ("logistic", lambda size: cone_problems.logistic(size, 100), (5_000, 20_000)),
        ("risk parity", cone_problems.risk_parity, (250, 500)),
        ("entropy", cone_problems.entropy, (25_000, 100_000)),
    ):
        for size in sizes:
            problem, cells = make(size), []
            for name in SOLVERS[:2]:
                answer, taken, peak = measure(name, problem, None, limit)
                error = relative_error(problem, answer)
                cells.append(f"{taken:.2f}, {answer.iterations}, {error:.0e}, {peak / 1e6:.0f}")
            row(f"{title}, {size:,}", f"{problem.size['nonzeros']:,}", *cells)


def one_cone(limit: float) -> None:
    row("Entries", "Iterations", "µs for each entry", "Bytes for each entry")
    base = measure("iqp", cone_problems.one_ball(10), None, limit).peak_bytes
    for size in (10**4, 10**5, 10**6):
        answer, taken, peak = measure("iqp", cone_problems.one_ball(size), None, limit)
        assert answer.status == "optimal"
        row(
            f"{size:,}",
            str(answer.iterations),
            f"{1e6 * taken / size:.1f}",
            f"{(peak - base) // size}",
        )


def savings(problems: Named, limit: float) -> None:
    """What each of the paper's savings solves when asked for 1e-6, and the work that it takes."""
    row("Step rule", "Setting", "Method", "Solved", "Iterations", "Factorizations", "Krylov steps")
    choices = [{"precision": "float32"}, {"backend": "reuse"}, {"backend": "minres"}]
    for sigma, choice in product((None, 0.5), [{}, *choices]):
        options = {"backend": "direct", "precision": "float64", "sigma": sigma} | choice
        solved = {}
        for method in ("implicit", "explicit")[: 1 if options["backend"] == "reuse" else 2]:
            solved[method] = {}
            for title, problem in problems.items():
                run = measure("iqp", problem, 1e-6, limit, relative=True, method=method, **options)
                if relative_error(problem, run.answer) <= 1e-6:
                    solved[method][title] = run.answer
        common = set.intersection(*map(set, solved.values()))  # the work is summed over these
        for method, answers in solved.items():
            keys = ("iterations", "factorizations", "krylov_iterations")
            work = (str(sum(getattr(answers[title], key) for title in common)) for key in keys)
            rule = f"σ = {sigma}" if sigma else "default"
            row(rule, *(choice.values() or ["direct"]), method, str(len(answers)), *work)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=60.0)
    every = ("files", "models", "size", "savings", "exponential")
    parser.add_argument("--parts", nargs="+", choices=every, default=every[:3])
    args = parser.parse_args()
    warm_up()
    if "size" in args.parts:  # first, while the process is small
        one_cone(args.time_limit)
    if "models" in args.parts:
        portfolio, landing = cone_problems.capped_portfolio(2000), cone_problems.landing(200)
        beside_peers({"portfolio": portfolio, "landing": landing}, args.time_limit)
    if "exponential" in args.parts:
        exponential_models(args.time_limit)
    files = {p.name.split(".")[0]: read_problem(p) for p in sorted(args.folder.glob("*.cbf*"))}
    if "files" in args.parts:
        beside_peers(files, args.time_limit)
    if "savings" in args.parts:
        savings(files, args.time_limit)


if __name__ == "__main__":
    main()
