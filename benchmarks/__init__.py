"""Long-running measurements of accuracy and speed."""
