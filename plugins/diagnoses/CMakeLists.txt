tb_plugin(diagnosis structured_residuals LINK tb_guard SOURCES structured_residuals/isolation.cpp
  structured_residuals/likelihood.cpp
  structured_residuals/priors.cpp structured_residuals/structured_residuals.cpp
  structured_residuals/test_record.cpp)
