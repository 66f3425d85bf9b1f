"""Running a campaign: the coordinator, its stages, and the units on their way."""
