"""What every analysis learns from rows: running sums and a reward model, and the state that saves them."""
