// From sending an IMU packet to receiving the ODOMETRY for it, on loopback and in real time, with
// `navigate` and the recording on. That includes both trips through the socket.

#include <atomic>
#include <future>

#include "measure.hpp"
#include "plugins/common/mavlink/frame.hpp"
#include "plugins/live/link.hpp"
#include "plugins/live/messages.hpp"
#include "support/rig.hpp"

namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;
using tb::live::Outgoing;

constexpr unsigned kPort = 14599;
constexpr std::uint32_t kGpsRawInt = 24;
constexpr std::uint32_t kHighresImu = 105;

std::array<float, 3> in_frd(const tb::Triple& flu, double scale = 1) {
  return {static_cast<float>(scale * flu[0]), static_cast<float>(-scale * flu[1]),
          static_cast<float>(-scale * flu[2])};
}

Outgoing gps_raw_int(const tb::Gnss& fix) {
  constexpr double kDegrees = 180 / std::numbers::pi;
  const auto [east, north, up] = fix.v_world_antenna_mps;
  const auto whole = [](double value) { return static_cast<std::int32_t>(std::lround(value)); };
  const auto hundredths = [](double value) { return static_cast<std::uint16_t>(100 * value); };
  return Outgoing{fix.time_ns, kGpsRawInt}.put(
      fix.time_ns / 1000, whole(1e7 * kDegrees * fix.latitude_rad),
      whole(1e7 * kDegrees * fix.longitude_rad), whole(1e3 * fix.altitude_m), hundredths(1),
      hundredths(1), hundredths(std::hypot(east, north)),
      hundredths(180 + (kDegrees * std::atan2(-east, -north))), std::array<std::uint8_t, 2>{3, 12});
}

/// In the order of arrival, each with that as its time.
std::vector<Outgoing> simulated_flight() {
  std::vector<Outgoing> messages;
  tb::Baro baro;
  tb::Mag mag;
  std::uint16_t updated = 0;
  tb::test::Rig rig;
  rig.use("airframes/sim_quadrotor").set("sink={report.enabled=false, score.enabled=false}");
  rig.set("source.sim={duration=30, fly_on='truth'}");
  rig.listen<tb::Baro>("baro0", [&](const tb::Baro& it) { baro = it, updated |= 0x200U; });
  rig.listen<tb::Mag>("mag0", [&](const tb::Mag& it) { mag = it, updated |= 0x1C0U; });
  rig.listen<tb::Gnss>("gnss0", [&](const tb::Gnss& it) { messages.push_back(gps_raw_int(it)); });
  rig.listen<tb::Imu>("imu0", [&](const tb::Imu& it) {
    messages.push_back(Outgoing{it.time_ns, kHighresImu}.put(
        it.time_ns / 1000, in_frd(it.accel_mps2), in_frd(it.gyro_radps),
        in_frd(mag.field_tesla, 1e4),
        std::array<float, 4>{static_cast<float>(baro.pressure_pa / 100)},
        std::exchange(updated, 0)));
  });
  rig.run();
  return messages;
}

/// Of each IMU packet that was answered with an estimate for its own time.
std::vector<double> latencies_s(std::vector<Outgoing> messages) {
  const auto link = tb::live::Link::open({tb::live::Address::Kind::kUdpCall, "127.0.0.1", kPort});
  std::vector<double> found_s;
  std::map<tb::Time, Clock::time_point> sent;
  std::string bytes;
  std::uint8_t sequence = 0;
  const Clock::time_point start = Clock::now() + 500ms;
  for (Outgoing& message : messages) {
    const Clock::time_point due = start + std::chrono::nanoseconds(message.time_ns);
    while (Clock::now() < due) {
      const auto frame = tb::mavlink::parse(link->receive(due - Clock::now()));
      if (!frame || frame->id != tb::live::kOdometry) continue;
      tb::Time stamp_us = 0;
      frame->payload.copy(reinterpret_cast<char*>(&stamp_us), sizeof stamp_us);
      if (const auto asked = sent.extract(stamp_us))
        found_s.push_back(std::chrono::duration<double>(Clock::now() - asked.mapped()).count());
    }
    tb::mavlink::pack({0,
                       1,
                       1,
                       sequence++,
                       message.id,
                       tb::mavlink::definition_of(message.id),
                       {message.bytes(), message.size}},
                      bytes);
    if (message.id == kHighresImu) sent[message.time_ns / 1000] = Clock::now();
    link->send(bytes);
  }
  return found_s;
}

}  // namespace

int main() {
  const tb::test::Scratch folder;
  tb::test::Rig rig;
  rig.use("outputs").use("live").use("airframes/quadrotor").use("strategies/navigate");
  rig.set(fmt::format("source.link.address=udp://127.0.0.1:{}", kPort));
  rig.set("sink={mavlink.rate=1000, status.enabled=false}");
  tb::kernel::Pipeline pipeline(rig.config, rig.catalog);
  std::atomic<bool> flying = true;
  auto running = std::async(std::launch::async, [&] {
    return pipeline.run(folder / "", [&](double /*share*/) { return flying.load(); });
  });
  std::vector<double> times_s = latencies_s(simulated_flight());
  flying = false;
  const auto samples = static_cast<double>(running.get().channels.at("imu0").delivered);

  tb::bench::Targets targets;
  targets.at_least("share of IMU packets answered", static_cast<double>(times_s.size()) / samples,
                   0.95);
  if (times_s.empty()) return 1;
  tb::bench::show_times("from a packet to its estimate", times_s);
  std::ranges::sort(times_s);
  targets.at_most("its 99th percentile, ms", 1e3 * times_s[times_s.size() * 99 / 100], 1);
  return targets.exit_code();
}
