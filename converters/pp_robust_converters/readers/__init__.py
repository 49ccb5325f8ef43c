"""Files of other tools and of operators, read into a net or onto one."""
