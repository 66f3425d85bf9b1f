"""What a campaign should find and cost, and how to shape it: estimates, depth, regions, design."""
