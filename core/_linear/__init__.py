"""Linear solvers for conservative equations on a grid.

`solver` chooses among them: a Krylov method (`krylov`) preconditioned by a multigrid `cycle`, whose levels are
`geometric` or `algebraic`, or else sparse LU (`direct`). The matrices are those of `sparse` and `stencil`.

Sources:

- Fischer (1998), Projection techniques for iterative solution of Ax = b with successive right-hand sides. Computer
  Methods in Applied Mechanics and Engineering 163.
- Notay (2000), Flexible conjugate gradients. SIAM Journal on Scientific Computing 22(4).
- Notay (2010), An aggregation-based algebraic multigrid method. Electronic Transactions on Numerical Analysis 37.
- Notay and Vassilevski (2008), Recursive Krylov-based multigrid cycles. Numerical Linear Algebra with Applications 15.
- Napov and Notay (2012), An algebraic multigrid method with guaranteed convergence rate. SIAM Journal on Scientific
  Computing 34(2).
- Saad (2003), Iterative Methods for Sparse Linear Systems, second edition. SIAM.
- Trottenberg, Oosterlee and Schüller (2001), Multigrid. Academic Press.
"""
