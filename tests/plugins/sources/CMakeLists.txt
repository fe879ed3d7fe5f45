
if(TB_HAS_BZIP2 AND TB_HAS_LZ4 AND TB_HAS_OPENCV AND TB_HAS_SQLITE AND TB_HAS_YAML AND TB_HAS_ZSTD)
  find_package(nlohmann_json REQUIRED)
  tb_test(logs LINK tb_mavlink tb_mcap nlohmann_json::nlohmann_json sqlite3
    SOURCES airspeed_test.cpp autopilots_test.cpp bag_clocks_test.cpp bag_sensors_test.cpp
            bags_test.cpp damage_test.cpp folders_test.cpp instances_test.cpp logs.cpp
            px4_topics_test.cpp real_logs_test.cpp recordings_test.cpp records_test.cpp
            reports_test.cpp vehicle_test.cpp)
endif()
