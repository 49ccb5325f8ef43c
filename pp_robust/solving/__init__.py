"""Solving and pricing a linear program whose rows enter lazily. It knows no market."""
