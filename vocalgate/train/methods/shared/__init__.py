"""What several of the published methods use."""
