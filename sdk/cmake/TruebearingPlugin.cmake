# tb_add_plugin(TARGET KIND <kind> [NAME <name>] [HEAVY] SOURCES <file>... [LINK <library>...])
#
# Builds tb_<kind>_<name>.so, into TB_PLUGIN_DIR if that is set. NAME defaults to TARGET.
# HEAVY marks a plugin whose libraries are slow to load: it is asked last to recognise a file.
function(tb_add_plugin target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "HEAVY" "KIND;NAME" "SOURCES;LINK")
  if(NOT arg_NAME)
    set(arg_NAME ${target})
  endif()
  set(folder ${TB_PLUGIN_DIR})
  if(NOT folder)
    set(folder ${CMAKE_CURRENT_BINARY_DIR})
  endif()
  if(arg_HEAVY)
    string(APPEND folder /heavy)
  endif()

  add_library(${target} MODULE ${arg_SOURCES})
  target_link_libraries(${target} PRIVATE ${arg_LINK} truebearing::sdk)
  if(arg_KIND MATCHES "^(sensor|estimator)$")
    target_link_libraries(${target} PRIVATE truebearing::math)
  endif()
  target_compile_options(${target} PRIVATE $<$<CONFIG:>:-O2>)
  if(PROJECT_VERSION)
    target_compile_definitions(${target} PRIVATE TB_PLUGIN_VERSION="${PROJECT_VERSION}")
  endif()
  # Only the entry point is exported, so plugins built with other flags cannot swap inline code.
  target_link_options(${target} PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_FUNCTION_LIST_DIR}/plugin.map)
  if(arg_HEAVY) # such libraries leak each time that they are unloaded
    target_link_options(${target} PRIVATE LINKER:-z,nodelete)
  endif()
  if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize") # a sanitizer's runtime is in the program
    target_link_options(${target} PRIVATE LINKER:--no-undefined)
  endif()
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME tb_${arg_KIND}_${arg_NAME} LIBRARY_OUTPUT_DIRECTORY ${folder}
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

# tb_add_test(PLUGIN_TARGET SOURCES <file>... [LINK <library>...])
#
# Adds two tests: `truebearing validate` on the plugin, and the program PLUGIN_TARGET_test, which has
# GoogleTest and the test kit, tb/testing/rig.hpp. Both need find_package(truebearing).
function(tb_add_test plugin)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  if(truebearing_PREFIX)
    add_test(NAME ${plugin}_is_valid
             COMMAND ${truebearing_PREFIX}/bin/truebearing validate $<TARGET_FILE:${plugin}>)
  endif()
  find_package(GTest QUIET CONFIG)
  if(NOT GTest_FOUND OR NOT TARGET truebearing::testing)
    message(NOTICE "truebearing: leaving out ${plugin}_test; it needs libgtest-dev and the kernel")
    return()
  endif()

  set(test ${plugin}_test)
  file(GENERATE OUTPUT ${test}_places.cpp CONTENT "#include <tb/testing/rig.hpp>
tb::test::Places tb::test::places() {
  return {R\"path(${truebearing_PREFIX})path\", R\"path($<TARGET_FILE_DIR:${plugin}>)path\"};
}
")
  add_executable(${test} ${arg_SOURCES} ${CMAKE_CURRENT_BINARY_DIR}/${test}_places.cpp)
  target_link_libraries(${test} PRIVATE ${arg_LINK} truebearing::testing GTest::gtest_main)
  add_dependencies(${test} ${plugin})
  add_test(NAME ${test} COMMAND ${test})
endfunction()
