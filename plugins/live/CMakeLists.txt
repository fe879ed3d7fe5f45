find_package(Boost 1.74 REQUIRED)
find_package(Threads REQUIRED)

tb_plugin(source mavlink SOURCES address.cpp link.cpp source.cpp
  LINK tb_mavlink Boost::headers Threads::Threads)
tb_plugin(sink mavlink SOURCES sink.cpp)
tb_plugin(detector link SOURCES detector.cpp)
tb_plugin(sink status)
