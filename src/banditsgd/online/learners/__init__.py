"""The paper's SGD, and the Newton learner."""
