"""Moving work between other programs' files and a database."""
