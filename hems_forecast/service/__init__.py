"""The long-running process: options, store, schedule, publishing and web page."""
