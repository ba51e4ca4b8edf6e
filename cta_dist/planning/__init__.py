"""A whole day: several tasks a worker, on routes where crews meet. Times count from `now`."""
