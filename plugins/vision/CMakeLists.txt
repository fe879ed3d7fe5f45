# The camera front end.
