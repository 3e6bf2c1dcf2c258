"""A sparse LDLᵀ for quasi-definite matrices. `ldl` is the way in."""
