"""The interactive page: Python gathers the numbers, and the scripts draw them with Plotly."""
