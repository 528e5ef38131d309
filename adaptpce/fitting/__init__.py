"""From a table of runs to a validated surrogate."""
