#pragma once

#include <memory>
#include <tb/buffer.hpp>
#include <tb/ring.hpp>
#include <tb/setup.hpp>

#include "chance.hpp"
#include "flight/truth.hpp"

namespace tb::sim {

class Scenery;
class World;

/// Where the world's origin is on the Earth.
struct Home {
  double latitude_rad;
  double longitude_rad;
  double altitude_m;
  double declination_rad;
};

/// All that a sensor is made from: its sub-table of the config, and its surroundings.
struct Kit {
  Setup& setup;
  std::string name;
  const Mismatch& mismatch;
  const Home& home;
  const World& world;
  Scenery& scenery;
  bool closed_loop;

  [[nodiscard]] std::string key(const char* part) const { return name + "." + part; }
  double number(const char* part, double fallback, Range range, const char* help) const {
    return setup.number(key(part).c_str(), fallback, range, help);
  }
  /// The size of an error, which differs from the data sheet by the mismatch.
  double sigma(const char* part, double fallback, const char* unit, const char* help) const {
    return number(part, fallback, between(0, 1e4, unit), help) * mismatch.of(key(part));
  }
  [[nodiscard]] Vector3 lever_arm_m() const;
  [[nodiscard]] Quaternion rotation(const char* help) const;
  [[nodiscard]] Random random(const char* part = "") const {
    return Random(setup.seed()).branch(key(part));
  }
};

/// Takes samples on its own schedule, and holds each until it arrives.
class Sensor {
 public:
  static constexpr Time kNoSample = std::numeric_limits<Time>::max();

  virtual ~Sensor() = default;

  /// Takes the samples that fall within the step.
  void observe(const Step& step) {
    while (due_ns_ <= step.after.time_ns) sample(step);
  }
  [[nodiscard]] Time next_arrival_ns() const { return next_arrival_ns_; }
  virtual void deliver_next() = 0;
  /// Whether it is switched on and somebody reads it.
  [[nodiscard]] virtual bool is_wanted() const = 0;

 protected:
  Sensor(const Kit& kit, double usual_rate_hz, double usual_latency_s);
  virtual void measure(const Truth& truth) = 0;

  bool enabled_;
  double period_s_;
  Time delay_ns_;
  Time latency_ns_;
  Random random_;
  Time next_arrival_ns_ = kNoSample;

 private:
  void sample(const Step& step);

  double jitter_s_;
  Random jitter_;
  double count_ = 0;
  Time due_ns_ = 0;
};

template <class M>
class SensorOf : public Sensor {
 protected:
  SensorOf(const Kit& kit, double usual_rate_hz, double usual_latency_s = 0)
      : Sensor(kit, usual_rate_hz, usual_latency_s) {
    if (enabled_) output_ = kit.setup.advertise<M>(kit.name, kit.name);
  }

  /// `bulk` is what the message's buffer points into.
  void emit(M message, const Buffer& bulk = {}) {
    message.time_ns += delay_ns_;
    waiting_.extend() = {message, bulk};
    next_arrival_ns_ = waiting_.front().first.time_ns + latency_ns_;
  }

  void deliver_next() override {
    output_.publish(waiting_.front().first, next_arrival_ns_);
    waiting_.front().second = {};
    waiting_.pop_front();
    next_arrival_ns_ = waiting_.empty() ? kNoSample : waiting_.front().first.time_ns + latency_ns_;
  }

  [[nodiscard]] bool is_wanted() const override { return enabled_ && output_.is_read(); }

 private:
  Output<M> output_;
  Ring<std::pair<M, Buffer>> waiting_;
};

/// By the name's beginning: `imu1` is an IMU. Null, with a mistake noted, if that tells nothing.
std::unique_ptr<Sensor> make_sensor(const Kit& kit);

std::unique_ptr<Sensor> make_imu(const Kit& kit);
std::unique_ptr<Sensor> make_motors(const Kit& kit);
std::unique_ptr<Sensor> make_gnss(const Kit& kit);
std::unique_ptr<Sensor> make_baro(const Kit& kit);
std::unique_ptr<Sensor> make_mag(const Kit& kit);
std::unique_ptr<Sensor> make_pitot(const Kit& kit);
std::unique_ptr<Sensor> make_attitude(const Kit& kit);
std::unique_ptr<Sensor> make_vio(const Kit& kit);
std::unique_ptr<Sensor> make_range(const Kit& kit);
std::unique_ptr<Sensor> make_flow(const Kit& kit);
std::unique_ptr<Sensor> make_laser(const Kit& kit);
std::unique_ptr<Sensor> make_camera(const Kit& kit);

}  // namespace tb::sim
