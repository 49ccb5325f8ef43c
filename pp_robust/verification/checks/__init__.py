"""Checks that hold in any market."""
