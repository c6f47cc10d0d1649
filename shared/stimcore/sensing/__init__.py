"""From raw readings to the values that a step receives, and whether to believe them."""
