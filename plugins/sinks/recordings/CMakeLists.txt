# Each shares its format with the source that reads it back.
tb_plugin(sink euroc LINK tb_cameras)
tb_plugin(sink frames LINK tb_cameras)
tb_plugin(sink mcap SOURCES mcap.cpp mcap_writer.cpp LINK tb_mcap)
