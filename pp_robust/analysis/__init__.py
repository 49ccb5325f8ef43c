"""Questions to a cleared net. They read its tables, and no market."""
