"""Monte Carlo: scenarios, random draws and the vectorised kernel."""
