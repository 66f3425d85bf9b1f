"""Work that is shared with people: their reservations, and both ends of a volunteer's connection."""
