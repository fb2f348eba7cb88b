"""Readers of logged data, and replay."""
