find_package(Boost 1.74 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
add_compile_options(-O1) # tools mostly wait for runs, and this halves their time to compile

add_library(tb_tools STATIC
  common/files.cpp common/folder.cpp common/logs.cpp common/plan.cpp common/processes.cpp
  common/study.cpp common/toml_text.cpp)
target_link_libraries(tb_tools
  PUBLIC tb_labels fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE PkgConfig::xxhash tomlplusplus::tomlplusplus)

add_library(tb_intervals STATIC common/clusters.cpp common/intervals.cpp common/paired.cpp common/roc.cpp)
target_link_libraries(tb_intervals PUBLIC tb_sdk PRIVATE Boost::headers)

tb_plugin(tool compare LINK tb_tools tb_intervals tb_page SOURCES
  compare/breakdown.cpp compare/clean_runs.cpp compare/compare.cpp compare/curves.cpp
  compare/failure_modes.cpp compare/latex.cpp compare/latex_text.cpp compare/output.cpp compare/ranking.cpp
  compare/real_flights.cpp compare/report.cpp compare/runs.cpp compare/scores.cpp compare/slurm.cpp compare/tables.cpp)
tb_embed(tool_compare study_assets.hpp compare/study.js)
add_dependencies(tool_compare sink_input_hash sink_score)

tb_plugin(tool new LINK tb_tools)

add_library(tb_calibration STATIC calibrate/drag.cpp calibrate/innovations.cpp calibrate/levels.cpp
  calibrate/trial.cpp)
target_link_libraries(tb_calibration PUBLIC tb_tools)
tb_plugin(tool calibrate LINK tb_calibration tb_intervals SOURCES
  calibrate/calibrate.cpp calibrate/flights.cpp calibrate/sensors.cpp calibrate/thresholds.cpp)
add_dependencies(tool_calibrate sink_channels sink_score)

if(TB_HAS_TORCH)
  add_library(tb_learner STATIC train/learner.cpp)
  target_link_libraries(tb_learner PUBLIC tb_learned PRIVATE torch::cpu)
  tb_plugin(tool train HEAVY LINK tb_learner tb_tools tb_page tomlplusplus::tomlplusplus SOURCES
    train/examples.cpp train/fit.cpp train/recipe.cpp train/report.cpp train/scores.cpp
    train/train.cpp)
  tb_embed(tool_train training_assets.hpp train/training.js)
endif()
