"""Tests of cvel_app.solver."""
