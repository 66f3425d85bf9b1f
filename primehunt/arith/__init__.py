"""Checked arithmetic modulo any odd number: one small interface, and engines on transforms and on GMP."""
