tb_test(learned SOURCES baro_test.cpp model_test.cpp LINK tb_airflow tb_models)
if(TB_HAS_TORCH AND TB_HAS_GEOGRAPHICLIB)
  tb_test(torch SOURCES script_test.cpp train_test.cpp LINK tb_learner tb_math tb_tools torch::cpu)
endif()
