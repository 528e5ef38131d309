"""One interface to every table: `layout` reads text, and `formats` the rest."""
