tb_test(sdk SOURCES geometry_test.cpp sdk_test.cpp toml_text_test.cpp LINK tb_math)
