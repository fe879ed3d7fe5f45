find_package(benchmark REQUIRED)

# Each NAME.cpp is a program, build/bench/NAME, that exits 1 if it misses a target. A NAME.cmake
# beside it may add to its target, bench_NAME.
add_custom_target(benchmarks)
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
if(NOT TB_HAS_OPENCV)
  list(FILTER programs EXCLUDE REGEX "front_end.cpp$")
endif()
if(NOT TB_HAS_TORCH)
  list(FILTER programs EXCLUDE REGEX "gru.cpp$")
endif()
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
  target_link_libraries(bench_${name} PRIVATE tb_rig benchmark::benchmark)
  set_target_properties(bench_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  add_dependencies(benchmarks bench_${name})
  include(${CMAKE_CURRENT_SOURCE_DIR}/${name}.cmake OPTIONAL)
endforeach()
if(TB_HAS_PYTHON)
  file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/bench/python CONTENT "#!/bin/sh
PYTHONPATH='${PROJECT_BINARY_DIR}/python' exec ${Python3_EXECUTABLE} '${CMAKE_CURRENT_SOURCE_DIR}/python.py'
" FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endif()
