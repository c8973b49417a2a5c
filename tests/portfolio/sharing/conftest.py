collect_ignore = ["released"]  # Its script runs on the released code only.
