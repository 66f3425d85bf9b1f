"""The report as a file and the live page of `serve`, both from the same templates."""
