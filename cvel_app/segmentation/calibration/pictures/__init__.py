"""Pictures of a head CT, whose window and scale are unknown and must be worked out from what they show."""
