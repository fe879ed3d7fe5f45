target_sources(bench_live PRIVATE ${PROJECT_SOURCE_DIR}/plugins/live/link.cpp)
target_link_libraries(bench_live PRIVATE tb_mavlink)
