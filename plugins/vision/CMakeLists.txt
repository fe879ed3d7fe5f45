# The camera front end.
tb_plugin(sensor bearings SOURCES bearings.cpp ranging.cpp)
