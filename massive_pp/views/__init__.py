"""What people see of a result: the summary, the plots and the report."""
