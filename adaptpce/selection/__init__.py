"""Cross-validation of the candidates, the search among them, their blend and its verdict."""
