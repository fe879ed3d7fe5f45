#include "common/fusion.hpp"

TB_PLUGIN(tb::eskf::Fusion, "eskf",
          "Error-state Kalman filter, driven by an IMU, that takes any sensor model")
