"""The native engine. Read it in this order:

1. `engine`: the entry, the closed form, and the fallback on QuTiP.
2. `equation`, `pattern`, `series`: a drive as dX/du = A X, where A has entries, and its envelopes as polynomials.
3. `integrator`: the control of the error. `step_plan` guesses its steps, `legs` shares out the time, and
   `collocation` is its kernel.
4. `off_resonant`: far terms, at a cost that does not follow their beat. `cost` says where that pays, `dressing`
   sets it up, and `expansion` is its kernel.
5. `simd`, `compiling`, `failure`: the kernels' vector types, and how they are built.
"""
