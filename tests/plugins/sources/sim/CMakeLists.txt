tb_test(sim SOURCES camera_test.cpp flight_test.cpp pitot_test.cpp redundancy_test.cpp
  replay_test.cpp sensors_test.cpp LINK tb_math)
