find_package(spdlog REQUIRED)
target_sources(bench_readers PRIVATE ${PROJECT_SOURCE_DIR}/tests/plugins/sources/logs.cpp)
target_link_libraries(bench_readers PRIVATE tb_mavlink spdlog::spdlog)
