"""Switch off each of the solver's safeguards in turn, and count what that costs.

    python -m benchmarks.safeguards FOLDER [--only WORD]

FOLDER holds the public collections. Each row is the change from the solver as it is: in answers
that are missed, false or left unpolished, and in iterations and factorizations.
"""

import argparse
from collections import Counter
from pathlib import Path

from benchmarks import trials
from benchmarks.measure import row
from benchmarks.variants import Edit, change, outcomes

ATTEMPTS, RESTARTS = "engine/attempts.py", "engine/restarts.py"
LOOP, MONITOR, POLISH = (f"iteration/{name}.py" for name in ("loop", "monitor", "polish"))
CORRECTOR, RETRACTION = "steps/predictor_corrector.py", "steps/retraction.py"
KKT, SCALING = "newton/kkt.py", "prepare/scaling.py"

SAFEGUARDS = {
    "Steps past the boundary": Edit(RETRACTION, "= rule.implicit and", "= False and"),
    "Separate lengths for x and the duals": Edit(RETRACTION, "if safe < SHORT", "if False"),
    "Gondzio's correctors": Edit(CORRECTOR, "MOST_CORRECTORS = 3", "MOST_CORRECTORS = 0"),
    "Keeping cones near the central path": Edit(
        RETRACTION, "while cones.strays", "while 0 and cones.strays"
    ),
    "Centring after a step that strays": Edit(CORRECTOR, "rule.cut > STRAYED", "False"),
    "Raising μ when steps are blocked": Edit(CORRECTOR, "rule.short_steps >= 2", "False"),
    "Counting a raised μ as progress": Edit(MONITOR, "if blocked and", "if False and"),
    "Stalling sooner after failed solves": Edit(MONITOR, "FAILED_STEP = 6", "FAILED_STEP = 1"),
    "Lowering μ where the gap is loose": Edit(MONITOR, "min(wanted, decisive)", "wanted"),
    "Leaving idle limits out of the start": Edit("steps/start.py", "IDLE = 1e5", "IDLE = 1e300"),
    "Scaling a large x down": Edit(SCALING, "ROOMY = 16.0", "ROOMY = 1e200"),
    "Adapting ρ and δ": Edit(KKT, "        adapt(shifts)", "        pass"),
    "Factorizing again after a failed solve": Edit(KKT, "RETRIES = 2", "RETRIES = 0"),
    "Moving a solve's error out of complementarity": Edit(
        "newton/system.py", "if abs(error) > leeway and", "if False and"
    ),
    "The equalities' own tolerance": Edit("steps/rule.py", "equality_norm", "primal_norm"),
    "Guessing the active set early": Edit(LOOP, "(monitor.clear or unproved)", "False"),
    "Lowering μ after a failed polish": Edit(POLISH, "run.spare_guesses > 1", "False"),
    "Zeroing tiny slacks and duals": Edit(POLISH, "    if optimal:\n", "    if False:\n"),
    "Refusing a guess that runs away": Edit(POLISH, "RUNAWAY = 1e3", "RUNAWAY = 1e200"),
    "Polishing after a stall": Edit(ATTEMPTS, "polish(run, LAST_GUESSES, False) or ", ""),
    "Drawing a drifted x in": Edit(ATTEMPTS, "if unclear and", "if False and"),
    "Restart without short cuts": Edit(RESTARTS, "self._left == RESTARTS - 1", "False"),
    "Restart with the cones evened out": Edit(RESTARTS, "self._even_cones(x) or ", ""),
    "Restart in other units": Edit(RESTARTS, " or self._rescale(w)", ""),
    "Restart with the objective rescaled": Edit(RESTARTS, "balancing=LARGE_OBJECTIVE", "lift=0.0"),
    "The bound on the objective's error": Edit(
        "verdict/optimality.py", "    hold_objective(judge)\n", ""
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="safeguards with this in their name")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 150), metavar=("FIRST", "END"))
    parser.add_argument("--rewrites", type=int, default=5000, help="the seeds of that fixed set")
    args = parser.parse_args()
    chosen = [*trials.public(args.folder), *trials.fixed_sets(args.rewrites)]
    chosen += trials.generated(range(*args.seeds))
    usual = outcomes(chosen)
    print(dict(Counter(trial.group for trial in chosen)), dict(Counter(o.grade for o in usual)))
    row("Without", "Missed", "False", "Unpolished", "Iterations", "Factorizations")
    for name, edit in SAFEGUARDS.items():
        if args.only in name:
            found = change(usual, outcomes(chosen, [edit]))
            counts = (f"{count:+}" if count else "0" for count in found[:3])
            row(name, *counts, *(f"{ratio - 1:+.1%}" for ratio in found[3:]))


if __name__ == "__main__":
    main()
