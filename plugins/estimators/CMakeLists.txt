add_library(tb_eskf STATIC eskf/filter.cpp eskf/navigator.cpp)
target_link_libraries(tb_eskf PUBLIC tb_math)
target_compile_options(tb_eskf PRIVATE $<$<CONFIG:Release>:-O3>)

tb_plugin(estimator eskf SOURCES eskf/eskf.cpp LINK tb_eskf)
tb_plugin(estimator position_filter)
tb_plugin(estimator attitude_filter)
