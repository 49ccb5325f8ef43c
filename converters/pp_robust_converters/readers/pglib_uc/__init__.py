"""The unit commitment instances of PGLib-UC."""
