"""The release number, kept here so that any layer can record it."""

VERSION = "1.0.0"
