tb_test(faults SOURCES sensor_faults_test.cpp signal_test.cpp)
