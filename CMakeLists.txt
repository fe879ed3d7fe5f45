cmake_minimum_required(VERSION 3.25)
project(truebearing VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "UAV state estimation that survives sensor faults")

find_package(GTest QUIET CONFIG)
if(PROJECT_IS_TOP_LEVEL AND GTest_FOUND)
  set(can_test ON)
endif()
option(TB_TESTS "Build the tests" ${can_test})
option(TB_BENCHMARKS "Build the benchmarks" OFF)
option(TB_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_program(TB_CCACHE ccache)
if(TB_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With relative paths, several checkouts share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${TB_CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${TB_WERROR}>:-Werror>)

# The build tree is laid out like an installed one, so the command finds its parts the same way.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(TB_PLUGIN_DIR ${PROJECT_BINARY_DIR}/lib/truebearing)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/truebearing)
foreach(folder configs examples sdk)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/share/truebearing/${folder}
       SYMBOLIC)
endforeach()
foreach(folder python lib/python3/dist-packages)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/sdk/python/truebearing
       ${PROJECT_BINARY_DIR}/${folder}/truebearing SYMBOLIC)
endforeach()

find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)

include(plugins/optional.cmake)

add_subdirectory(sdk)
add_subdirectory(kernel)
add_subdirectory(plugins)
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(kernel/packaging)
endif()

if(TB_TESTS OR TB_BENCHMARKS)
  enable_testing()
  add_subdirectory(tests)
endif()
