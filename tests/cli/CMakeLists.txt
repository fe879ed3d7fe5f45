tb_test(cli SOURCES mishaps_test.cpp run_test.cpp users_files_test.cpp validate_test.cpp)

set(TB_PLUGIN_DIR ${PROJECT_BINARY_DIR}/tests/flawed_plugins)
tb_add_plugin(flawed_detector KIND detector NAME flawed SOURCES flawed_detector.cpp)
tb_add_plugin(flawed_sensor KIND sensor NAME flawed SOURCES flawed_sensor.cpp)
add_dependencies(test_cli flawed_detector flawed_sensor odd_future odd_thrower)
