tb_test(estimation SOURCES eskf_test.cpp models_test.cpp LINK tb_eskf tb_models)
tb_test(guard SOURCES detectors_test.cpp guard_test.cpp)
tb_test(table SOURCES sources/table_test.cpp)
tb_test(sinks SOURCES sinks_test.cpp LINK tb_comparison tb_series)
