"""`cvel self-test`: shows that an installation or a folder build is whole. It needs no data and no display."""
