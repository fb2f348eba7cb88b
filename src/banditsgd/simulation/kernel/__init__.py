"""The compiled Monte Carlo kernel: `method.algorithm` for two arms, one replication in each SIMD lane.

`run` takes a study's cells, and `batch` lays them out in the arrays that `layout` lists. The compiled code
starts at `advance`. For each block of steps it makes the `draws`, takes the `sgd_steps`, and adds them to the
`running_sums` behind θ̄, Ĥ and Ŝ. `lanes` and `elementary` have the vector arithmetic.
"""
