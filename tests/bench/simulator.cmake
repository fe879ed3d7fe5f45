if(TB_HAS_OPENCV)
  target_compile_definitions(bench_simulator PRIVATE TB_HAS_OPENCV)
  target_link_libraries(bench_simulator PRIVATE opencv::core opencv::imgproc)
endif()
