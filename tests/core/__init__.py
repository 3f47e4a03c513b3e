"""Tests of cvel_app.core."""
