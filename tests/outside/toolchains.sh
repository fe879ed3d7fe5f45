#!/usr/bin/env bash
# The example detector and sensor, built three ways, run in the one g++ host.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
need clang++-19
install_copy
publish_checkout

mkdir project
cp "$checkout"/examples/{detector/window_mean,sensor/wake_baro}.cpp project
cat >project/CMakeLists.txt <<'CMAKE'
cmake_minimum_required(VERSION 3.25)
project(both LANGUAGES CXX)
if(URL)
  include(FetchContent)
  FetchContent_Declare(truebearing GIT_REPOSITORY ${URL} GIT_TAG HEAD SOURCE_SUBDIR sdk)
  FetchContent_MakeAvailable(truebearing)
else()
  find_package(truebearing 0.1 REQUIRED)
endif()
tb_add_plugin(window_mean KIND detector SOURCES window_mean.cpp)
tb_add_plugin(wake_baro KIND sensor SOURCES wake_baro.cpp)
CMAKE

fly() {
  cmake -S project -B "$1" -DCMAKE_PREFIX_PATH="$prefix" "${@:2}"
  cmake --build "$1"
  truebearing run sim_quadrotor --plugin-path "$1" --out "$1/run" --record bus.tests \
    -s 'source.sim={duration=30, fly_on="truth"}' -s estimator.main.plugin=eskf \
    -s sensor.baro0.plugin=wake_baro -s 'detector.mine={plugin="window_mean", watch="main.vio.pose"}' \
    -s 'fault.it={plugin="signal", kind="step", channel="vio", fields="east", size=1, start=20}'
}
fly usual
fly clang -DURL="$url" -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_CXX_FLAGS=-stdlib=libc++
fly native -DCMAKE_CXX_FLAGS=-march=native

ldd clang/tb_sensor_wake_baro.so | grep 'libc++\.so'
grep ',raised,vio,bias,mine,' usual/run/faults.csv
for other in clang native; do
  for file in trajectory.tum faults.csv; do cmp {usual,$other}/run/$file; done
done
