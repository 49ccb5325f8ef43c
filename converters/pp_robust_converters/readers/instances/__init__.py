"""The unit commitment instances of other tools, as nets that give those tools' markets."""
