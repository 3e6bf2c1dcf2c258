// The comparisons on offer. Each run is laid over the settings of the job it starts from.

import { BEST } from "../charts/measures.js";

// The paper's algorithm, with nothing left over from the job that a run could be refused for.
const PAPER = {
  method: "implicit",
  backend: "direct",
  precision: "float64",
  retraction: "softplus",
  sigma: 0.5,
};
const METHODS = [{ method: "implicit" }, { method: "explicit" }];
const over = (base, runs) => runs.map((run) => ({ ...base, ...run }));

export const EXPERIMENTS = {
  method: {
    title: "Implicit against explicit",
    reading: "The explicit method is the standard interior-point baseline, given the same care.",
    runs: ({ backend }) =>
      over({ retraction: "softplus", backend: backend === "reuse" ? "direct" : backend }, METHODS),
  },
  precision: {
    title: "float32 against float64",
    reading: "float32 halves the memory of the factors. See whether it reaches the same accuracy.",
    runs: () => [{ precision: "float64" }, { precision: "float32" }],
  },
  reuse: {
    title: "Direct against reuse",
    reading:
      "Reuse keeps a factorization while it still serves. It pays when factorizing is the main cost.",
    runs: () =>
      over({ method: "implicit", retraction: "softplus" }, [
        { backend: "direct" },
        { backend: "reuse" },
      ]),
  },
  minres: {
    title: "Direct against minres",
    reading: "MINRES factorizes nothing, so it needs little memory, and pays in Krylov steps.",
    runs: () => over({ retraction: "softplus" }, [{ backend: "direct" }, { backend: "minres" }]),
  },
  spectrum: {
    title: "Does the matrix stay bounded?",
    claim: true,
    reading:
      "The paper's claim: the implicit Newton matrix keeps its largest eigenvalue bounded and " +
      "settles, while the explicit one diverges near the solution.",
    first: ["eigenvalue", "change"],
    runs: () => over({ ...PAPER, diagnostics: true }, METHODS),
  },
  frozen: {
    title: "Can factorizations be kept?",
    claim: true,
    reading:
      "The paper's claim: because the matrix settles, one factorization serves several " +
      "iterations, and the more so the larger theta is.",
    first: ["factorizations"],
    runs: () => [
      PAPER,
      ...over({ ...PAPER, backend: "reuse" }, [{ theta: 0.3 }, { theta: 0.6 }, { theta: 0.9 }]),
    ],
  },
  krylov: {
    title: "Do Krylov steps stay flat?",
    claim: true,
    reading:
      "The paper's claim: MINRES needs fewer steps on the implicit system than on the explicit " +
      "one, and their number does not grow near the solution.",
    first: ["krylov"],
    runs: () => over({ ...PAPER, backend: "minres", eps_abs: 1e-6, eps_rel: 1e-6 }, METHODS),
  },
  stall: {
    title: "How far does float32 get?",
    claim: true,
    reading:
      "The paper's claim: with float32 linear solves, the implicit method stalls at far smaller " +
      "residuals than the explicit one. The tolerance is set out of reach to show where each stops. " +
      "Here both use LDLᵀ without pivoting and refine their solves, so they may well end alike.",
    progress: BEST,
    runs: () => over({ ...PAPER, precision: "float32", eps_abs: 1e-16, eps_rel: 0 }, METHODS),
  },
};
