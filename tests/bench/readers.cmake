target_sources(bench_readers PRIVATE ${PROJECT_SOURCE_DIR}/tests/plugins/sources/logs.cpp)
