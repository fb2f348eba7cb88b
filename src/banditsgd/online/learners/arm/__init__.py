"""The parts of a `NewtonArm`: its retired rows, their sample, its fit, and what it reports."""
