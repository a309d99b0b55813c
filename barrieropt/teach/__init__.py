"""Pictures, the HTML report and what a notebook shows."""
