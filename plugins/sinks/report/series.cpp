#include "series.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tb::report {

void Series::Extremes::take(float value) {
  if (std::isnan(earlier)) {
    earlier = later = value;
  } else if (value > std::max(earlier, later)) {
    *this = {std::min(earlier, later), value};
  } else if (value < std::min(earlier, later)) {
    *this = {std::max(earlier, later), value};
  }
}

bool Series::same_span(Time a_ns, Time b_ns) const {
  const Time start_ns = spans_.front().first_ns;
  return (a_ns - start_ns) / width_ns_ >= (b_ns - start_ns) / width_ns_;
}

void Series::add(Time time_ns, std::span<const double> values) {
  while (spans_.size() >= kMostSpans) halve();
  if (spans_.empty() || !same_span(spans_.back().last_ns, time_ns)) {
    spans_.push_back({time_ns, time_ns});
    extremes_.insert(extremes_.end(), labels_.size(), {NAN, NAN});
  }
  spans_.back().last_ns = std::max(spans_.back().last_ns, time_ns);
  Extremes* row = &extremes_[extremes_.size() - labels_.size()];
  for (std::size_t i = 0; i < std::min(values.size(), labels_.size()); ++i) {
    row[i].take(static_cast<float>(std::clamp(values[i], -1e30, 1e30)));
  }
}

void Series::halve() {
  width_ns_ *= 2;
  const std::size_t width = labels_.size();
  std::size_t kept = 0;
  for (std::size_t next = 1; next < spans_.size(); ++next) {
    if (!same_span(spans_[kept].first_ns, spans_[next].first_ns)) {
      spans_[++kept] = spans_[next];
      for (std::size_t i = 0; i < width; ++i)
        extremes_[(kept * width) + i] = extremes_[(next * width) + i];
      continue;
    }
    spans_[kept].last_ns = spans_[next].last_ns;
    for (std::size_t i = 0; i < width; ++i) {
      const Extremes joining = extremes_[(next * width) + i];
      extremes_[(kept * width) + i].take(joining.earlier);
      extremes_[(kept * width) + i].take(joining.later);
    }
  }
  spans_.resize(kept + 1);
  extremes_.resize(spans_.size() * width);
}

void Series::append_json(std::string& json, Time origin_ns) const {
  json += "\"labels\":[";
  for (const std::string& label : labels_) {
    if (&label != labels_.data()) json += ',';
    append_json_text(json, label);
  }
  json += "],\"rows\":[";
  const auto append_row = [&](std::size_t span, Time time_ns, float Extremes::* which) {
    json += fmt::format("{}[{:.3f}", comma(json), to_seconds(time_ns - origin_ns));
    for (std::size_t i = 0; i < labels_.size(); ++i) {
      append_json_number(json += ',', extremes_[(span * labels_.size()) + i].*which);
    }
    json += ']';
  };
  for (std::size_t span = 0; span < spans_.size(); ++span) {
    const auto [first_ns, last_ns] = spans_[span];
    append_row(span, first_ns, &Extremes::earlier);
    if (last_ns > first_ns) append_row(span, last_ns, &Extremes::later);
  }
  json += ']';
}

void append_json_text(std::string& json, std::string_view text) {
  json += '"';
  for (const unsigned char letter : text) {
    if (letter < 0x20 || std::string_view("\"\\<>&").find(static_cast<char>(letter)) != text.npos) {
      json += fmt::format("\\u{:04x}", letter);
    } else {
      json += static_cast<char>(letter);
    }
  }
  json += '"';
}

void append_json_number(std::string& json, double value) {
  if (std::isfinite(value)) {
    fmt::format_to(std::back_inserter(json), "{:.5g}", value);
  } else {
    json += "null";
  }
}

}  // namespace tb::report
