tb_test(faults SOURCES airspeed_test.cpp sensor_faults_test.cpp signal_test.cpp)
