"""Tests of finding the brain in a head."""
