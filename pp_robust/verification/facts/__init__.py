"""What the net says and what its results claim, as arrays of periods by elements."""
