#pragma once

#include <tb/message.hpp>

namespace tb {

/// How one image went for a feature tracker, on `NAME.quality`. It follows that image's tracks.
struct TrackingQuality {
  Time time_ns = 0;
  std::uint32_t tracks = 0;            ///< Published for this image.
  std::uint32_t detected = 0;          ///< New in this image.
  std::uint32_t carried = 0;           ///< Published, and known from the image before.
  std::uint32_t lost = 0;              ///< By optical flow, or out of view.
  std::uint32_t refused_orb = 0;       ///< No longer looked like themselves.
  std::uint32_t refused_epipolar = 0;  ///< Moved unlike the rest.
  std::uint32_t frozen = 0;            ///< 1 if it repeats the image before; it then has no tracks.
  double mean_age_frames = kAbsent;
  double mean_flow_px = kAbsent;  ///< Since the image before.
  double sharpness = 0;           ///< Mean step between neighbouring pixels, of full scale.
  double brightness = 0;          ///< Mean, of full scale.
  double saturated = 0;           ///< Share of pixels at either end of the scale.

  static constexpr const char* kType = "tracking_quality";
  static void describe(Fields<TrackingQuality>& f) {
    f.add("tracks", &TrackingQuality::tracks);
    f.add("detected", &TrackingQuality::detected);
    f.add("carried", &TrackingQuality::carried);
    f.add("lost", &TrackingQuality::lost);
    f.add("refused_orb", &TrackingQuality::refused_orb);
    f.add("refused_epipolar", &TrackingQuality::refused_epipolar);
    f.add("frozen", &TrackingQuality::frozen);
    f.add_optional("mean_age", &TrackingQuality::mean_age_frames);
    f.add_optional("mean_flow", &TrackingQuality::mean_flow_px, "px");
    f.add("sharpness", &TrackingQuality::sharpness);
    f.add("brightness", &TrackingQuality::brightness);
    f.add("saturated", &TrackingQuality::saturated);
  }
};

}  // namespace tb
