tb_test(evidence SOURCES evidence_test.cpp isolation_test.cpp)
if(TB_HAS_GEOGRAPHICLIB)
  tb_test(no_harm SOURCES recovery_test.cpp telling_apart_test.cpp)
endif()
