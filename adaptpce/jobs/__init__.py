"""Whole tasks: fitting all outputs, resuming, the convergence study."""
