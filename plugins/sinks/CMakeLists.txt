add_library(tb_comparison STATIC common/comparison.cpp)
target_link_libraries(tb_comparison PUBLIC tb_sdk)

tb_plugin(sink channels)
tb_plugin(sink faults)
tb_plugin(sink score LINK tb_comparison)
tb_plugin(sink trajectory)
