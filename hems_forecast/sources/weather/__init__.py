"""This package fetches from weather services, on a schedule that keeps within their quotas."""
