#pragma once

#include <tb/horizon.hpp>
#include <tb/imaging.hpp>

namespace tb::horizon {

/// The frame in 8-bit colour, with the horizon in red if there is one.
std::vector<std::uint8_t> with_line(const Image& image, const Horizon& horizon);

}  // namespace tb::horizon
