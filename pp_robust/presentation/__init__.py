"""Results for people: the summary, plots, the report and exports."""
