tb_plugin(mitigation deweight)
tb_plugin(mitigation flat_field LINK tb_math)
tb_plugin(mitigation protection_level
  SOURCES protection_level/integrity.cpp protection_level/protection_level.cpp)
tb_plugin(mitigation realign)
tb_plugin(mitigation reanchor SOURCES reanchor/reanchor.cpp reanchor/residual_history.cpp LINK tb_guard)
tb_plugin(mitigation reject LINK tb_guard)
tb_plugin(mitigation rewind LINK tb_guard)
tb_plugin(mitigation switch)
