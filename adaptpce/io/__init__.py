"""Configs, tables, model files and reports on disk."""
