# Tests of the camera front end.
