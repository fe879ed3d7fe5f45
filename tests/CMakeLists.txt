add_library(tb_rig OBJECT support/rig.cpp)
target_include_directories(tb_rig PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR})
target_compile_definitions(tb_rig PRIVATE
  TB_SOURCE_DIR="${PROJECT_SOURCE_DIR}" TB_BINARY_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(tb_rig PUBLIC tb_testing fmt::fmt)

if(TB_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(NOT TB_TESTS)
  return()
endif()

find_package(GTest REQUIRED CONFIG)
include(GoogleTest)

# tb_test(NAME SOURCES ... [LINK ...]) makes the program test_NAME. Tests load the real plugins.
function(tb_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  add_executable(test_${name} ${arg_SOURCES})
  target_link_libraries(test_${name} PRIVATE tb_rig ${arg_LINK} GTest::gmock GTest::gtest_main)
  target_compile_options(test_${name} PRIVATE -O0) # they compile three times as fast
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  gtest_discover_tests(test_${name} DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300)
endfunction()

add_subdirectory(sdk)
add_subdirectory(kernel)
add_subdirectory(plugins)
add_subdirectory(plugins/sources)
add_subdirectory(plugins/sources/sim)
add_subdirectory(plugins/faults)
add_subdirectory(plugins/diagnoses)
add_subdirectory(plugins/landing)
add_subdirectory(plugins/laser)
add_subdirectory(plugins/learned)
add_subdirectory(plugins/smoother)
add_subdirectory(plugins/vision)
add_subdirectory(plugins/tools)
add_subdirectory(cli)
add_subdirectory(python)
add_subdirectory(abi)
add_subdirectory(outside)
add_subdirectory(fuzz)

add_test(NAME Live.WorksWithNodeMavlink WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/peers
         COMMAND sh -c [[test -d node_modules || exit 77; exec node live_test.mjs "$0" "${TB_DATA_DIR:-$1}"]]
                 $<TARGET_FILE:truebearing> ${PROJECT_SOURCE_DIR}/../shared/data)
set_tests_properties(Live.WorksWithNodeMavlink PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600)

if(CMAKE_GENERATOR STREQUAL "Ninja")
  add_test(NAME Dependencies.PointOneWay
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/dependencies.sh ${PROJECT_BINARY_DIR})
endif()
