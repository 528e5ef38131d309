"""Simulations to try the method on."""
