"""The inputs' distributions and the map from physical inputs to the germ."""
