// One filter with its detector and gate, on a simulated IMU at 250 Hz, GNSS, barometer and compass.
// Then the same plugins, each calling the next with no kernel between them.

#include <tb/estimate.hpp>
#include <variant>

#include "kernel/core/src/engine.hpp"
#include "measure.hpp"
#include "support/rig.hpp"

namespace {

using tb::test::Rig;

struct Sample {
  std::variant<tb::Imu, tb::Baro, tb::Gnss, tb::Mag> data;
  tb::Time arrival_ns;
};
using Flight = std::vector<Sample>;

constexpr double kFlightS = 400;
constexpr double kImuHz = 250;

template <class M>
void record(Rig& rig, const char* channel, Flight& flight) {
  rig.improvise("sink", channel, [&flight, channel](tb::Setup& setup) {
    setup.subscribe({nullptr, {channel}}, tb::type_of<M>(), {[&flight](const tb::Message& it) {
                      flight.push_back({tb::payload<M>(it), it.arrival_ns});
                    }});
  });
}

Rig airframe() {
  Rig rig;
  rig.use("airframes/sim_quadrotor").set("sink={report.enabled=false, score.enabled=false}");
  return rig;
}

Flight simulate() {
  Flight flight;
  Rig rig = airframe();
  rig.set(
      fmt::format("source.sim={{duration={}, fly_on='truth', imu0.rate={}}}", kFlightS, kImuHz));
  record<tb::Imu>(rig, "imu0", flight);
  record<tb::Gnss>(rig, "gnss0", flight);
  record<tb::Baro>(rig, "baro0", flight);
  record<tb::Mag>(rig, "mag0", flight);
  rig.run();
  return flight;
}

/// In the order in which the kernel gives them to the filter.
Flight on_time(Flight flight) {
  for (Sample& it : flight) it.arrival_ns = std::visit([](auto& m) { return m.time_ns; }, it.data);
  std::ranges::stable_sort(flight, {},
                           [](auto& it) { return std::pair(it.arrival_ns, it.data.index()); });
  return flight;
}

struct Result {
  double sample_s = 1;  ///< In the second half, when the buffers have reached their length.
  tb::Triple p_m{};
};

class Player final : public tb::Source {
 public:
  Player(tb::Setup& setup, const Flight& flight, Result& result)
      : flight_(&flight),
        result_(&result),
        outputs_(
            setup.advertise<tb::Imu>("imu0", "imu0"), setup.advertise<tb::Gnss>("gnss0", "gnss0"),
            setup.advertise<tb::Baro>("baro0", "baro0"), setup.advertise<tb::Mag>("mag0", "mag0")) {
  }

 private:
  bool read() override {
    if (next_ == flight_->size() / 2) half_ = std::clock();
    const Sample& sample = (*flight_)[next_++];
    std::visit(
        [&]<class M>(const M& it) {
          std::get<tb::Output<M>>(outputs_).publish(it, sample.arrival_ns);
        },
        sample.data);
    if (next_ < flight_->size()) return true;
    const double half_s = static_cast<double>(std::clock() - half_) / CLOCKS_PER_SEC;
    result_->sample_s = std::min(result_->sample_s, half_s / (kFlightS * kImuHz / 2));
    return false;
  }

  const Flight* flight_;
  Result* result_;
  std::tuple<tb::Output<tb::Imu>, tb::Output<tb::Gnss>, tb::Output<tb::Baro>, tb::Output<tb::Mag>>
      outputs_;
  std::size_t next_ = 0;
  std::clock_t half_ = 0;
};

void call_readers(const tb_host* /*host*/, const tb_message* message) {
  constexpr tb_verdict kFuse{sizeof(tb_verdict), 0, 0, 1};
  for (const tb::kernel::Subscription* it : tb::kernel::wire_of(*message).subscribers) {
    it->receive(it->context, message);
    if (it->commit != nullptr) it->commit(it->context, message, &kFuse);
  }
}

void fly(const Flight& flight, bool directly, Result& result) {
  Rig rig = airframe();
  rig.use("strategies/gate_only").set("source.sim.enabled=false").set("sensor.drag.enabled=false");
  const auto listen = [&](tb::Setup& setup) {
    setup.subscribe({nullptr, {"main.estimate"}}, nullptr, {[&](const tb::Message& it) {
                      result.p_m = tb::payload<tb::Estimate>(it).p_world_imu_m;
                    }});
  };
  tb::kernel::Engine engine;
  assemble(engine, rig.config, rig.catalog,
           {{{"source", "log",
              [&](tb::Setup& it) { return std::make_unique<Player>(it, flight, result); }},
             {"sink", "end", [&](tb::Setup& it) {
                return std::make_unique<tb::test::Improvised<tb::Plugin>>(it, listen);
              }}}});
  connect(engine, false);
  engine.running = true;
  for (tb::kernel::Node& node : engine.nodes) {
    if (node.live) node.call(node.plugin->start, node.plugin->self);
    if (directly) node.host.publish = call_readers;
  }
  if (!directly) return engine.dispatcher.run({});
  const tb_plugin& source =
      *std::ranges::find(engine.nodes, "log", &tb::kernel::Node::name)->plugin;
  double progress = 0;
  while (source.read(source.self, &progress) == TB_OK) continue;
}

}  // namespace

int main() try {
  const Flight late = simulate();
  const Flight punctual = on_time(late);
  Result usual;
  Result dispatched;
  Result direct;
  for (int i = 0; i < 30; ++i) {
    fly(late, false, usual);
    fly(punctual, false, dispatched);
    fly(punctual, true, direct);
  }
  fmt::print("with every sample on time: {:.3f} us; called directly: {:.3f} us\n",
             1e6 * dispatched.sample_s, 1e6 * direct.sample_s);
  tb::bench::Targets targets;
  targets.at_most("us for each IMU sample, with GNSS 0.1 s late", 1e6 * usual.sample_s, 1.1);
  targets.at_most("m between the two ways' estimates",
                  std::hypot(direct.p_m[0] - dispatched.p_m[0], direct.p_m[1] - dispatched.p_m[1]),
                  1e-6);
  targets.at_most("what the kernel adds, in percent",
                  100 * ((dispatched.sample_s / direct.sample_s) - 1), 15);
  return targets.exit_code();
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
