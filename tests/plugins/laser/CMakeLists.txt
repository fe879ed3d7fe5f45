tb_test(laser SOURCES fallback_test.cpp slam_test.cpp LINK tb_slam tb_math)
