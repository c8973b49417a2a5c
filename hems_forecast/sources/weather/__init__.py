"""Weather services, and the schedule that keeps within their quotas."""
