"""Pictures of results: one module for each detector, on a shared style."""
