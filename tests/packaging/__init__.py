"""Tests of packaging/. The check_* files are slow, and run only when named."""
