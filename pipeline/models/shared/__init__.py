"""Declarations that several models share."""
