tb_test(tools SOURCES calibrate_test.cpp compare_test.cpp labels_test.cpp real_logs_test.cpp
        scores_test.cpp statistics_test.cpp
        LINK tb_calibration tb_intervals)

set(TB_PLUGIN_DIR ${PROJECT_BINARY_DIR}/tests/tool_plugins)
tb_add_plugin(odd_wrecker KIND detector NAME wrecker SOURCES wrecking_plugin.cpp)
add_dependencies(test_tools odd_wrecker)

add_test(NAME Slurm.GivesTheSameResultsAsLocalJobs
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/slurm_test.sh $<TARGET_FILE:truebearing>)
set_tests_properties(Slurm.GivesTheSameResultsAsLocalJobs PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
