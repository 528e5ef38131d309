"""The surrogate as one source file, in C or Python, that needs nothing of adaptpce."""
