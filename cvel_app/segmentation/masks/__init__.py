"""Fast operations on 2-D masks, for the head analysis and the guidance."""
