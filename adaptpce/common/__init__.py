"""What every layer uses: array types, errors, names, limits and workers."""
