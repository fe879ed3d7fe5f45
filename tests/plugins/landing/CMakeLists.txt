tb_test(landing SOURCES flight_test.cpp policy_test.cpp)
