target_link_libraries(bench_filter PRIVATE tb_eskf)
target_compile_options(bench_filter PRIVATE -O3) # as the real filter is built
