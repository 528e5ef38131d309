"""What a surrogate says about the outputs: statistics, sensitivities, events, convergence."""
