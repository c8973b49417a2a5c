"""Many homes as one: aggregation, new customers and exports."""
