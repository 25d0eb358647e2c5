"""A request in, its answer out: the work behind the routes, the jobs, the library and the command line."""
