find_package(FastFloat REQUIRED)

add_library(tb_tables STATIC
  common/dialect.cpp common/headings.cpp common/layout.cpp common/table_reader.cpp)
target_link_libraries(tb_tables PUBLIC tb_sdk PRIVATE FastFloat::fast_float fmt::fmt)

tb_plugin(source synthetic LINK tb_math)
tb_plugin(source table LINK tb_tables)
