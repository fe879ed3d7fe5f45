set(pixel_loops camera/camera.cpp camera/imager.cpp camera/renderer.cpp)
set_source_files_properties(${pixel_loops} PROPERTIES
  COMPILE_OPTIONS "$<$<NOT:$<CONFIG:Debug>>:-O3;-fno-math-errno>")

tb_plugin(source sim LINK tb_math tb_tables SOURCES
  sim.cpp ${pixel_loops} camera/lens.cpp
  flight/autopilot.cpp flight/fixed_wing.cpp flight/mission.cpp flight/pilot.cpp
  flight/quadrotor.cpp flight/vehicle.cpp
  sensors/imu.cpp sensors/navigation.cpp sensors/pitot.cpp sensors/ranging.cpp sensors/sensor.cpp
  world/scenery.cpp world/texture.cpp world/world.cpp)
target_include_directories(source_sim PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
