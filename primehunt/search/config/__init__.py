"""A campaign's config: its keys, their spellings, and what may change."""
