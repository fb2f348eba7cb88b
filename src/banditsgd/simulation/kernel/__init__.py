"""The compiled Monte Carlo kernel: weighted SGD for two arms, one replication in each SIMD lane."""
