"""Questions to a database: status, finds, look-up, report and verify."""
