"""Read a randomised log, or write a stand-in for one, and replay a policy on it."""
