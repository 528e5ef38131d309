"""The kinds of function of the germ that a fit can produce, behind one interface."""
