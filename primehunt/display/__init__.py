"""The words and JSON that the command line and the web pages share."""
