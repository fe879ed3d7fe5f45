tb_test(cli SOURCES run_test.cpp)
add_dependencies(test_cli odd_thrower)
