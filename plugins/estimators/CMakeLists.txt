add_library(tb_eskf STATIC common/adaptive_noise.cpp common/filter.cpp common/fusion.cpp
  common/navigator.cpp)
target_link_libraries(tb_eskf PUBLIC tb_guard tb_math)
target_compile_options(tb_eskf PRIVATE $<$<CONFIG:Release>:-O3>)

tb_plugin(estimator eskf LINK tb_eskf)
tb_plugin(estimator federated)
tb_plugin(estimator position_filter)
tb_plugin(estimator attitude_filter)

add_library(tb_smoother STATIC smoother/factors.cpp smoother/graph.cpp smoother/landmarks.cpp
  smoother/lmpcg.cpp smoother/normal_equations.cpp smoother/preintegration.cpp
  smoother/selection.cpp smoother/window.cpp)
target_link_libraries(tb_smoother PUBLIC tb_math)
if(TB_HAS_CERES)
  target_sources(tb_smoother PRIVATE smoother/ceres_solver.cpp)
  target_link_libraries(tb_smoother PRIVATE ceres::ceres)
  set_source_files_properties(smoother/settings.cpp PROPERTIES COMPILE_DEFINITIONS TB_HAS_CERES)
endif()
tb_plugin(estimator smoother SOURCES smoother/smoother.cpp smoother/settings.cpp
          LINK tb_eskf tb_smoother)
