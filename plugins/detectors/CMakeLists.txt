tb_plugin(detector chi_squared)
tb_plugin(detector residual_threshold)
tb_plugin(detector stuck)
tb_plugin(detector timeout)
