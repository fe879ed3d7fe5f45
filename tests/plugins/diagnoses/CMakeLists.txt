tb_test(evidence SOURCES evidence_test.cpp isolation_test.cpp)
if(TB_HAS_GEOGRAPHICLIB)
  tb_test(no_harm SOURCES airspeed_test.cpp learning_test.cpp protection_level_test.cpp recovery_test.cpp
    redundancy_test.cpp telling_apart_test.cpp
    ${PROJECT_SOURCE_DIR}/plugins/mitigations/protection_level/integrity.cpp)
  tb_test(self_report SOURCES self_report_test.cpp LINK tb_math)
endif()
