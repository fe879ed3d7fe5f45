#pragma once

#include "tracker.hpp"

namespace tb::vision {

/// One channel, of the image's own depth. It may borrow the image's pixels.
cv::Mat grey_of(const Image& image);

/// Sets sharpness, brightness and the saturated share.
void measure_exposure(const cv::Mat& grey, TrackingQuality& quality);

/// The enhanced frame in 8-bit colour. Each feature has a tail of `dt_s`, and is yellow if new,
/// red if refused, or else green.
std::vector<std::uint8_t> with_tracks(const Tracker& tracker, double dt_s);

}  // namespace tb::vision
