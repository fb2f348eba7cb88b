"""The jobs that make raw results: chunks of replications, timings and replays of logs."""
