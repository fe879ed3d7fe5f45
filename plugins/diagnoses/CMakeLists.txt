set(parts evidence incidence isolation likelihood priors ranking structured_residuals test_record)
list(TRANSFORM parts REPLACE ".+" "structured_residuals/\\0.cpp")
tb_plugin(diagnosis structured_residuals SOURCES ${parts} LINK tb_guard)
