add_library(tb_quantities STATIC common/quantity.cpp)
target_link_libraries(tb_quantities PUBLIC tb_sdk)

tb_plugin(fault signal LINK tb_quantities)
tb_plugin(fault timing)
tb_plugin(fault gnss_spoof LINK tb_quantities)
tb_plugin(fault gnss_multipath LINK tb_quantities)
tb_plugin(fault vio_reset LINK tb_math)
tb_plugin(fault vio_divergence LINK tb_quantities)
