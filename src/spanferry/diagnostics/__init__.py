"""Reports what spanferry is doing, through metrics, hints and logs."""
