"""Read the result: the verdict, the funnel and the table."""
