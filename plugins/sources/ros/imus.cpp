#include "imus.hpp"

namespace tb::ros {
namespace {

constexpr Time kLongestGapNs = 100'000'000;
/// A converter may write one half whole before the other.
constexpr std::size_t kMostWaiting = 1U << 20U;

std::size_t common_length(const std::string& a, const std::string& b) {
  return static_cast<std::size_t>(std::ranges::mismatch(a, b).in1 - a.begin());
}

log::Stream& stream_of(log::Contents& contents, const std::string& topic) {
  // By convention `data` is `data_raw` with an attitude added.
  const bool is_raw = topic.ends_with("data_raw");
  const std::string device = is_raw ? topic.substr(0, topic.size() - 4) : topic;
  return contents.stream<Imu>({.family = "imu", .topic = topic, .device = device});
}

void learn_from(const Imu& imu, bool has_gyro, bool has_accel, Notes& notes) {
  if (has_gyro && imu.gyro_radps != Triple{}) {
    notes.has_gyro = true;
    notes.rates.add(imu.time_ns, imu.gyro_radps);
  }
  notes.has_accel |= has_accel && imu.accel_mps2 != Triple{};
}

}  // namespace

Converter Imus::converter(const std::string& topic) {
  log::Stream* stream = &stream_of(*log_, topic);
  Notes* notes = &bag_->topics[topic];
  const std::string& gyro_topic = notes->has_gyro ? topic : notes->other_half;
  Halves* halves = notes->other_half.empty() ? nullptr : &halves_[gyro_topic];
  log::Stream* joined = halves == nullptr ? nullptr : &stream_of(*log_, gyro_topic);
  return {stream, [=, this, gyro = &notes->quantities["gyro"], accel = &notes->quantities["accel"]](
                      Wire& wire, Time time_ns) {
            const Xyzw q_world_imu = wire.doubles<4>();
            const bool has_attitude = wire.read<double>() != -1;
            wire.skip_doubles(8);
            Imu imu{time_ns, gyro->in_si(wire.doubles<3>())};
            const bool has_gyro = wire.read<double>() != -1;
            wire.skip_doubles(8);
            imu.accel_mps2 = accel->in_si(wire.doubles<3>());
            const bool has_accel = wire.read<double>() != -1;
            if (!wire.ok()) return false;
            if (bag_->is_learning) {
              learn_from(imu, has_gyro, has_accel, *notes);
              if (has_accel) accel->add(length_of(imu.accel_mps2));
              if (has_attitude) notes->bearings.add_attitude(time_ns, q_world_imu);
            }
            if (const auto& q = notes->turn) {
              imu = {time_ns, log::rotate(*q, imu.gyro_radps), log::rotate(*q, imu.accel_mps2)};
            }
            if (halves != nullptr) {
              if (time_ns != kNever)
                (notes->has_gyro ? halves->gyro : halves->accel).push_back(imu);
              join_halves(*halves, *joined);
            } else if (has_gyro && has_accel) {
              log_->emit(*stream, imu);
            } else {
              notes->lacks = has_gyro ? "acceleration" : "rate of turn";
            }
            return true;
          }};
}

void Imus::join_halves(Halves& halves, log::Stream& stream) {
  auto& [gyro, accel] = halves;
  if (gyro.size() > kMostWaiting) gyro.pop_front();
  if (accel.size() > kMostWaiting) accel.pop_front();
  while (!gyro.empty() && accel.size() >= 2) {
    Imu imu = gyro.front();
    const Time span_ns = accel[1].time_ns - accel[0].time_ns;
    const Time since_ns = imu.time_ns - accel[0].time_ns;
    if (span_ns <= 0 || since_ns > span_ns) {
      // A gyro stamp that is far ahead of the next one is wild, and must not use up the others.
      const bool is_wild = gyro.size() > 1 && gyro[1].time_ns < imu.time_ns;
      (is_wild ? gyro : accel).pop_front();
      continue;
    }
    gyro.pop_front();
    if (since_ns < 0 || span_ns > kLongestGapNs) continue;
    const double share = static_cast<double>(since_ns) / static_cast<double>(span_ns);
    for (std::size_t i = 0; i < 3; ++i) {
      imu.accel_mps2[i] = std::lerp(accel[0].accel_mps2[i], accel[1].accel_mps2[i], share);
    }
    log_->emit(stream, imu, accel[1].time_ns);
  }
}

bool pair_imu_halves(Bag& bag, log::Contents& contents) {
  bool has_paired = false;
  for (auto& [topic, gyro] : bag.topics) {
    if (!gyro.has_gyro || gyro.has_accel) continue;
    std::string& best = gyro.other_half;
    for (const auto& [other, accel] : bag.topics) {
      if (accel.has_accel && !accel.has_gyro && accel.other_half.empty() &&
          (best.empty() || common_length(topic, other) > common_length(topic, best))) {
        best = other;
      }
    }
    if (best.empty()) continue;
    has_paired = true;
    bag.topics.at(best).other_half = topic;
    gyro.stream->partner = best;
    // The driver may also give them joined, as `imu` beside the two.
    gyro.stream->role.device = namespace_of(topic.substr(0, common_length(topic, best))) + "imu";
  }
  for (const auto& [topic, notes] : bag.topics) {
    if (notes.lacks == nullptr || !notes.other_half.empty()) continue;
    contents.caution(contents.path.string() + ": left out the messages of " + topic +
                     " that say they hold no " + notes.lacks);
  }
  return has_paired;
}

}  // namespace tb::ros
