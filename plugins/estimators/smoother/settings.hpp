#pragma once

#include "window.hpp"

namespace tb::smoother {

WindowSettings read_window_settings(Setup& setup);

}  // namespace tb::smoother
