"""Polynomial bases: arrays in, arrays out."""
