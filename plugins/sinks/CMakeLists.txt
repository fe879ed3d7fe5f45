add_library(tb_comparison STATIC common/comparison.cpp)
target_link_libraries(tb_comparison PUBLIC tb_sdk)

tb_plugin(sink arrays)
tb_plugin(sink channels)
tb_plugin(sink failure_modes LINK tb_comparison tb_math)
tb_plugin(sink faults)
tb_plugin(sink input_hash LINK PkgConfig::xxhash)
tb_plugin(sink score LINK tb_comparison tb_labels SOURCES
  score.cpp scores/accuracy.cpp scores/autopilot.cpp scores/detection.cpp scores/divergence.cpp
  scores/integrity.cpp scores/known_faults.cpp scores/peaks.cpp scores/segments.cpp scores/tables.cpp)
tb_plugin(sink trajectory)
tb_plugin(sink verdicts LINK tb_verdicts)

add_library(tb_series STATIC report/events.cpp report/floor_plan.cpp report/gallery.cpp report/series.cpp)
target_link_libraries(tb_series PUBLIC tb_sdk fmt::fmt)
tb_plugin(sink report SOURCES report/report.cpp LINK tb_comparison tb_labels tb_page tb_series tb_verdicts)
tb_embed(sink_report run_assets.hpp report/run.js)
