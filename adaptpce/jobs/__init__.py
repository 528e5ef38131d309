"""Whole tasks: fitting all outputs, sharing among them, resuming, the convergence study, the next runs."""
