find_package(FastFloat REQUIRED)

add_library(tb_tables STATIC
  common/dialect.cpp common/headings.cpp common/layout.cpp common/table_reader.cpp)
target_link_libraries(tb_tables PUBLIC tb_sdk PRIVATE FastFloat::fast_float fmt::fmt)

tb_plugin(source synthetic LINK tb_math)
tb_plugin(source table LINK tb_tables)

add_library(tb_logs STATIC
  log/channels.cpp log/contents.cpp log/file.cpp log/source.cpp log/timeline.cpp)
target_link_libraries(tb_logs PUBLIC tb_sdk fmt::fmt)

tb_plugin(source ulog SOURCES ulog/formats.cpp ulog/topics.cpp ulog/ulog.cpp LINK tb_logs)
tb_plugin(source dataflash LINK tb_logs
  SOURCES dataflash/binary.cpp dataflash/dataflash.cpp dataflash/records.cpp dataflash/text.cpp)
