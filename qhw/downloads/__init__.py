"""Reading a job that was downloaded from IBM's site. The files are taken as data, and nothing in them is run."""
