"""Linear solvers for conservative equations on a grid."""
