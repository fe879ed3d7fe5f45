target_link_libraries(bench_front_end PRIVATE tb_tracker opencv::imgcodecs)
