add_library(tb_lander STATIC lander.cpp)
target_link_libraries(tb_lander PUBLIC tb_math)

tb_plugin(sensor rotors)
tb_plugin(mitigation failsafe)
tb_plugin(mitigation guarded_landing LINK tb_lander)
tb_plugin(mitigation inertial_landing LINK tb_lander)
tb_plugin(sink excursion)
